//! The `dropwake` command.

fn main() -> std::process::ExitCode {
    // glibc keeps freed memory up to twice the largest block that it has seen freed. Without this one, which is
    // never touched, it gives each block of output back to the system, and the page faults take a sixth of the time.
    drop(std::hint::black_box(Vec::<u8>::with_capacity(16 << 20)));
    dropwake::cli::main()
}
