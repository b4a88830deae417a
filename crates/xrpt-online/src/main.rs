fn main() -> std::process::ExitCode {
    xrpt_online::command_line()
}
