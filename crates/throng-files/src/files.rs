//! The files of an output folder. They appear whole or not at all, and only their owner's group can
//! read them.

use std::fs::{self, File, OpenOptions};
use std::io;
use std::path::{Path, PathBuf};

/// The ending of a file that is still being written.
pub const UNFINISHED: &str = "partial";
/// The numbers in the names of files have at least so many digits, by which they are told from a
/// user's.
const DIGITS: usize = 16;

pub fn create_folder(path: &Path) -> io::Result<()> {
    if path.as_os_str().is_empty() || path.is_dir() {
        return Ok(());
    }
    create_folder(path.parent().unwrap_or(Path::new("")))?;
    let mut builder = fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o750);
    name_durably(path, || builder.recursive(true).create(path))
}

/// Opens a file for writing, creating it if need be.
pub fn open(path: &Path, truncate: bool) -> io::Result<File> {
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o640);
    options
        .read(true)
        .write(true)
        .create(true)
        .truncate(truncate)
        .open(path)
}

/// Gives a name that survives a power cut. The folder is opened first, so that if that fails all
/// can be tried again.
fn name_durably(path: &Path, name: impl FnOnce() -> io::Result<()>) -> io::Result<()> {
    let folder = path
        .parent()
        .filter(|_| cfg!(unix))
        .map(|folder| File::open(Path::new(".").join(folder)))
        .transpose()?;
    name()?;
    folder.map_or(Ok(()), |folder| folder.sync_all())
}

/// An empty file that is still there after a power cut.
pub fn create_durably(path: &Path) -> io::Result<File> {
    let file = open(path, false)?;
    name_durably(path, || file.sync_all()).map(|()| file)
}

/// Syncs a finished file and gives it its real name.
pub fn publish(file: &File, from: &Path, to: &Path) -> io::Result<()> {
    file.sync_all()?;
    match name_durably(to, || fs::rename(from, to)) {
        // The name lies on another disk.
        Err(error) if error.kind() == io::ErrorKind::CrossesDevices => {
            write_whole(to, |copy| io::copy(&mut File::open(from)?, copy).map(drop))
                .and_then(|()| fs::remove_file(from))
        }
        outcome => outcome,
    }
}

pub fn write_whole(path: &Path, write: impl FnOnce(&mut File) -> io::Result<()>) -> io::Result<()> {
    let unfinished = path.with_added_extension(UNFINISHED);
    let mut file = open(&unfinished, true)?;
    write(&mut file)
        .and_then(|()| publish(&file, &unfinished, path))
        .inspect_err(|_| drop(fs::remove_file(&unfinished)))
}

/// Every file below a folder, in order of name. A folder that is missing holds none.
pub fn below(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let entries = match fs::read_dir(folder) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
        entries => entries?,
    };
    let mut found = Vec::new();
    for entry in entries {
        let entry = entry?;
        if entry.file_type()?.is_dir() {
            found.extend(below(&entry.path())?)
        } else {
            found.push(entry.path())
        }
    }
    found.sort();
    Ok(found)
}

/// The number that a name or a part of it stands for, if it is written as throng writes them.
pub fn number<T: std::str::FromStr>(text: &str) -> Option<T> {
    text.parse().ok().filter(|_| text.len() >= DIGITS)
}

/// The files of a folder that are named by a number, each with that and the rest of its name, in
/// order.
pub fn all_numbered(folder: &Path) -> io::Result<Vec<(u64, String, PathBuf)>> {
    let parts = |path: PathBuf| {
        let (stem, ending) = path.file_name()?.to_str()?.split_once('.')?;
        Some((number(stem)?, ending.into(), path))
    };
    Ok(below(folder)?
        .into_iter()
        .filter(|path| path.parent() == Some(folder))
        .filter_map(parts)
        .collect())
}

/// Those with this ending.
pub fn numbered(folder: &Path, ending: &str) -> io::Result<Vec<(u64, PathBuf)>> {
    Ok(all_numbered(folder)?
        .into_iter()
        .filter(|file| file.1 == ending)
        .map(|file| (file.0, file.2))
        .collect())
}

/// Removes the numbered files that a crash left unfinished below a folder.
pub fn remove_unfinished(folder: &Path) -> io::Result<()> {
    let is_own = |name: &str| {
        name.ends_with(UNFINISHED)
            && name
                .split(['.', '_'])
                .next()
                .and_then(number::<i64>)
                .is_some()
    };
    below(folder)?
        .iter()
        .filter(|path| {
            path.file_name()
                .and_then(|name| name.to_str())
                .is_some_and(is_own)
        })
        .try_for_each(|path| remove(path))
}

/// A file that is gone already is no fault.
pub fn remove(path: &Path) -> io::Result<()> {
    fs::remove_file(path).or_else(|cause| {
        if cause.kind() == io::ErrorKind::NotFound {
            Ok(())
        } else {
            Err(cause)
        }
    })
}
