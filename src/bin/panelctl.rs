fn main() -> std::process::ExitCode {
    #[cfg(feature = "pdf")]
    if std::env::args_os()
        .next()
        .is_some_and(|name| name == panelctl_pdf::NAME)
    {
        return panelctl_pdf::main();
    }
    panelctl::panelctl()
}
