//! A file that a user has named. The earlier one stays until the new one is whole, and no other
//! name is touched.

use std::fs::{self, File};
use std::io::{self, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};

/// What is written is lost unless [`Self::finish`] is called.
pub struct Replacement(BufWriter<Target>);

enum Target {
    /// A pipe or a device, which cannot be replaced.
    Stream(Box<dyn Write + Send>),
    /// A file without a name, which the system removes however the process ends; and the name that
    /// it is to get.
    Draft(File, PathBuf),
}

pub fn replace(path: &Path, content: &[u8]) -> io::Result<()> {
    let mut file = Replacement::of(path)?;
    file.write_all(content).and_then(|()| file.finish())
}

/// Lets those read a file who can read another, as far as we may. A service often reads by its group.
pub fn share_like(path: &Path, other: &Path) {
    let Ok(model) = other.metadata() else { return };
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, chown};
        chown(path, Some(model.uid()), Some(model.gid()))
            .or_else(|_| chown(path, None, Some(model.gid())))
            .ok();
    }
    fs::set_permissions(path, model.permissions()).ok();
}

fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

impl Replacement {
    pub fn of_stream(stream: impl Write + Send + 'static) -> Self {
        Self(BufWriter::new(Target::Stream(Box::new(stream))))
    }

    /// A link to the file stays a link.
    pub fn of(path: &Path) -> io::Result<Self> {
        let is_descriptor = ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc"]
            .iter()
            .any(|name| path.starts_with(name));
        if is_descriptor || path.metadata().is_ok_and(|old| !old.is_file()) {
            return File::create(path).map(Self::of_stream);
        }
        let path = path.canonicalize().unwrap_or_else(|_| path.into());
        let draft = match path.exists() {
            // One that may not be written to is not replaced either.
            true => File::options().write(true).open(&path).and_then(|_| {
                tempfile::tempfile_in(folder_of(&path)).or_else(|_| tempfile::tempfile())
            }),
            false => tempfile::tempfile_in(folder_of(&path)),
        }?;
        Ok(Self(BufWriter::new(Target::Draft(draft, path))))
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.0.flush()?;
        let Target::Draft(draft, path) = self.0.get_mut() else {
            return Ok(());
        };
        match rename(draft, path) {
            // A file that is mounted by itself, or whose folder is closed to us, can only be
            // written over.
            Err(cause)
                if path.exists()
                    && matches!(
                        cause.kind(),
                        io::ErrorKind::ResourceBusy
                            | io::ErrorKind::PermissionDenied
                            | io::ErrorKind::ReadOnlyFilesystem
                    ) =>
            {
                copy(draft, &mut File::create(path)?)
            }
            outcome => outcome,
        }
    }
}

fn copy(draft: &mut File, to: &mut File) -> io::Result<()> {
    draft.rewind()?;
    io::copy(draft, to).and_then(|_| to.sync_all())
}

/// The new file has the owners and the permissions of the one that it replaces, or else those of any new file.
fn rename(draft: &mut File, path: &Path) -> io::Result<()> {
    let (folder, mut names) = (folder_of(path), tempfile::Builder::new());
    names.prefix(".throng-");
    let mut blank = names.make_in(folder, |name| File::create_new(name))?;
    let permissions = blank.as_file().metadata()?.permissions();
    draft.sync_all()?;
    let named = match names.make_in(folder, |name| link(draft, name)) {
        Ok(linked) => linked.into_temp_path(),
        Err(_) => copy(draft, blank.as_file_mut()).map(|()| blank.into_temp_path())?,
    };
    // Some file systems have no permissions to set.
    fs::set_permissions(&named, permissions).ok();
    share_like(&named, path);
    Ok(named.persist(path)?)
}

#[cfg(target_os = "linux")]
fn link(draft: &File, name: &Path) -> io::Result<()> {
    use rustix::fs::{AtFlags, CWD, linkat};
    let open = format!("/proc/self/fd/{}", std::os::fd::AsRawFd::as_raw_fd(draft));
    Ok(linkat(CWD, open, CWD, name, AtFlags::SYMLINK_FOLLOW)?)
}

#[cfg(not(target_os = "linux"))]
fn link(_: &File, _: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

impl Write for Target {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::Stream(stream) => stream.write(bytes),
            Self::Draft(file, _) => file.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        if let Self::Stream(stream) = self {
            stream.flush()
        } else {
            Ok(())
        }
    }
}

impl Write for Replacement {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

#[cfg(all(test, unix))]
mod tests {
    use std::os::unix::fs::{PermissionsExt, symlink};

    use super::*;

    #[test]
    fn the_earlier_file_stays_until_the_new_one_is_whole_and_keeps_its_link_and_permissions() {
        let folder = tempfile::tempdir().unwrap();
        let [file, link, beside] =
            ["a.csv", "link.csv", "a.csv.partial"].map(|name| folder.path().join(name));
        [&file, &beside]
            .iter()
            .for_each(|path| fs::write(path, "old").unwrap());
        fs::set_permissions(&file, fs::Permissions::from_mode(0o600)).unwrap();
        symlink(&file, &link).unwrap();

        let mut stopped = Replacement::of(&link).unwrap();
        stopped
            .write_all(b"half")
            .and_then(|()| stopped.flush())
            .unwrap();
        assert_eq!(fs::read(&file).unwrap(), b"old");
        drop(stopped);
        replace(&link, b"new").unwrap();

        assert_eq!(
            [&file, &beside].map(|path| fs::read_to_string(path).unwrap()),
            ["new", "old"]
        );
        assert!(
            link.is_symlink() && file.metadata().unwrap().permissions().mode() & 0o777 == 0o600
        );
        assert_eq!(folder.path().read_dir().unwrap().count(), 3);
    }
}
