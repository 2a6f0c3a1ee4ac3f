//! The `throng` command.

/// It asks for huge pages, which spare a large crowd most of its address translations.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    throng::main(&Vec::from_iter(std::env::args_os())).into()
}
