//! The `dynvis` program.

fn main() -> std::process::ExitCode {
    dynvis::main(&dynvis::session::Registry::default())
}
