//! Leaves the unwind tables out of a release paneld. It aborts on a panic and has no symbols, so they would be an
//! eighth of it for nothing. `-C force-unwind-tables=no` does not do this under LTO.

use std::{env, fs, io, path::Path};

fn main() -> io::Result<()> {
    let setting = |name| env::var(name).unwrap_or_default();
    println!("cargo::rerun-if-changed=build.rs");
    // With flags of its own, a build may want backtraces, or use a linker that cannot read the script.
    if setting("PROFILE") == "release" && setting("DEBUG") == "false" && setting("CARGO_ENCODED_RUSTFLAGS").is_empty() {
        let script = Path::new(&setting("OUT_DIR")).join("no-unwind.ld");
        fs::write(&script, "SECTIONS { /DISCARD/ : { *(.eh_frame .gcc_except_table*) } } INSERT AFTER .text;\n")?;
        println!("cargo::rustc-link-arg-bin=paneld=-T{}", script.display());
    }
    Ok(())
}
