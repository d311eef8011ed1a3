fn main() -> std::process::ExitCode {
    panelctl::paneld()
}
