fn main() -> std::process::ExitCode {
    noonday::main()
}
