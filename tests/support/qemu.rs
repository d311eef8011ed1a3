//! What both labs need to start a guest: their built parts, and a QEMU that cannot outlive its test.

use std::{
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

/// Runs a lab's `prepare` script, and returns `folder` of the target folder, which the script fills.
/// With `PANELCTL_LAB_PREPARED`, the parts are taken as they are.
pub fn prepare(script: &str, folder: &str) -> PathBuf {
    if std::env::var_os("PANELCTL_LAB_PREPARED").is_some() {
        return Path::new(env!("CARGO_TARGET_TMPDIR")).with_file_name(folder);
    }
    let output = Command::new(Path::new(env!("CARGO_MANIFEST_DIR")).join(script))
        .stderr(Stdio::inherit())
        .output()
        .unwrap();
    assert!(
        output.status.success(),
        "the lab cannot be built; tests/run installs what it needs"
    );
    String::from_utf8(output.stdout).unwrap().trim().into()
}

/// A command for one of QEMU's programs. SIGTERM ends it, and so does the end of the thread that
/// has started it, even if the tests are killed.
pub fn command(program: &str, folder: &Path) -> Command {
    let mut command = Command::new("env");
    command.current_dir(folder);
    command.arg("--default-signal");
    command.args(["setpriv", "--pdeathsig", "TERM"]);
    command.args(["timeout", "--kill-after", "10", "1500", program]);
    command
}
