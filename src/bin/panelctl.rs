fn main() -> std::process::ExitCode {
    panelctl::panelctl()
}
