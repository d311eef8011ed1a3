fn main() -> std::process::ExitCode {
    panelctl_pdf::main()
}
