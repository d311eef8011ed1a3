//! The two programs as people and scripts use them, with no display hardware.

mod architecture;
mod as_printed;
mod audit;
mod daemon;
mod datasheets;
mod drafts;
mod edid;
mod files;
mod guide;
mod import;
mod imports;
mod library;
mod mistakes;
mod profiles;
mod pwm;
mod reader;
mod released;
mod run;
mod snapshots;
mod stand_in;
mod uboot;
mod views;
mod writing;

use assert_cmd::cargo::cargo_bin;
use serde_json::Value;
use std::{fs, process::Command};
use tempfile::TempDir;

const HKJ: &str = "innolux-m280hkj-l30";
const SHIPPED: [&str; 5] = [
    "auo-m270dtn01.3",
    "innolux-m270hge-l30-v1.0",
    "innolux-m270hge-l30-v3.3",
    "innolux-m280dca-e7b",
    HKJ,
];

/// A folder to work in. The programs see nothing of this machine's own configuration or daemon.
struct Desk(TempDir);

impl Desk {
    fn new() -> Self {
        let desk = Self(TempDir::new().unwrap());
        fs::create_dir(desk.0.path().join("profiles")).unwrap();
        desk
    }

    fn command(&self, script: &str) -> Command {
        const PRELUDE: &str = r#"own="--profiles profiles --socket socket"
            panelctl() { "$PANELCTL" $own --config "${CONFIG:-config.toml}" "$@"; }
            paneld() { exec "$PANELD" $own --config "${CONFIG:-config.toml}" --state-dir state --runtime-dir run "$@"; }"#;
        // A shell ignores SIGINT for a job in the background, and that would reach every script.
        let mut command = Command::new("env");
        command
            .args(["--default-signal", "bash"])
            .args(["-eo", "pipefail", "-c", &format!("{PRELUDE}\n{script}")])
            .current_dir(&self.0);
        command
            .env("PANELCTL", cargo_bin!("panelctl"))
            .env("PANELD", cargo_bin!("paneld"))
            .env("LC_ALL", "C")
            .env_remove("CLICOLOR_FORCE")
            .env_remove("COLUMNS")
            .env_remove("PANELCTL_LOG")
            .env_remove("RUST_LOG");
        command
    }

    /// Standard output and standard error.
    #[track_caller]
    fn exits(&self, code: i32, script: &str) -> (String, String) {
        let output = self.command(script).output().unwrap();
        let [out, error] = [&output.stdout, &output.stderr]
            .map(|bytes| String::from_utf8_lossy(bytes).into_owned());
        assert_eq!(output.status.code(), Some(code), "{script}\n{out}{error}");
        (out, error)
    }

    #[track_caller]
    fn run(&self, script: &str) -> String {
        self.exits(0, script).0
    }

    #[track_caller]
    fn json(&self, code: i32, arguments: &str) -> Value {
        serde_json::from_str(&self.exits(code, &format!("panelctl --json {arguments}")).0).unwrap()
    }

    /// It must print nothing but an error that has all these words in it.
    #[track_caller]
    fn fails(&self, code: i32, script: &str, words: &[&str]) {
        let (out, error) = self.exits(code, script);
        assert!(
            out.is_empty() && words.iter().all(|word| error.contains(word)),
            "{script}\n{out}{error}"
        );
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.0.path().join(name), content).unwrap();
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.0.path().join(name)).unwrap()
    }
}
