//! Links the release programs so that they start sooner. Each option is left out where the linker refuses it.

use std::{env, fs, path::PathBuf, process::Command};

fn variable(name: &str) -> String {
    env::var(name).unwrap_or_default()
}

/// Whether an empty program for the target links with these options of rustc.
fn links_with(options: [&str; 2]) -> bool {
    let folder = PathBuf::from(variable("OUT_DIR"));
    let source = folder.join("probe.rs");
    let mut rustc = Command::new(variable("RUSTC"));
    rustc.arg(&source).arg("--out-dir").arg(folder);
    rustc.args(["--target", &variable("TARGET")]).args(options);
    rustc.args(variable("CARGO_ENCODED_RUSTFLAGS").split_terminator('\x1f'));
    if let Ok(linker) = env::var("RUSTC_LINKER") {
        rustc.arg(format!("-Clinker={linker}"));
    }
    fs::write(source, "fn main() {}").is_ok() && rustc.output().is_ok_and(|it| it.status.success())
}

#[allow(clippy::print_stdout, reason = "Cargo reads it")]
fn main() {
    println!("cargo::rerun-if-changed=src/layout.ld");
    if variable("PROFILE") != "release" {
        return;
    }
    // gold and mold cannot add to their own layout.
    let layout = format!("-T{}/src/layout.ld", variable("CARGO_MANIFEST_DIR"));
    if links_with(["-C", &format!("link-arg={layout}")]) {
        println!("cargo::rustc-link-arg-bins={layout}");
    }
    // The unwinder is only there for a panic's backtrace, and as libgcc_s it is a library to load at each start.
    let unwinder = "static:-bundle=gcc_eh";
    if variable("CARGO_CFG_TARGET_ENV") == "gnu" && links_with(["-l", unwinder]) {
        println!("cargo::rustc-link-lib={unwinder}");
    }
}
