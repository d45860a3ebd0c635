//! The `dropwake` command.

fn main() -> std::process::ExitCode {
    dropwake::cli::main()
}
