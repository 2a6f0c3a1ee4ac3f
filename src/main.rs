//! The `throng` command.

/// It is quicker than the C library's.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    throng::main(&Vec::from_iter(std::env::args_os())).into()
}
