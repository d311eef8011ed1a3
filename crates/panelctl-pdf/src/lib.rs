//! Lists the words, lines and pictures on each page of a PDF.
//!
//! A PDF is a program from a stranger, so this runs as a process of its own, which limits itself
//! and may die. It is either `panelctl-pdf`, or `panelctl` under that name. It takes the file on
//! standard input, and writes a line for each item, in points from the page's top left corner:
//!
//! ```text
//! page
//! word LEFT RIGHT BASELINE SIZE TEXT
//! rule LEFT RIGHT Y
//! picture SHARE-OF-THE-PAGE
//! ```
//!
//! This is a part of panelctl and no public interface: any release may change it.

mod page;

use hayro_interpret::InterpreterCache;
use hayro_interpret::hayro_syntax::{LoadPdfError, Pdf};
use nix::sys::resource::{Resource, getrlimit, setrlimit};
use std::io::{self, IsTerminal, Read, Write};
use std::process::ExitCode;

pub const NAME: &str = "panelctl-pdf";
const MOST_PAGES: usize = 500;
const MEMORY_BYTES: u32 = 384 << 20;
/// An unoptimised build is about ten times as slow.
const CPU_SECONDS: u32 = if cfg!(debug_assertions) { 30 } else { 10 };

fn limit_this_process() -> nix::Result<()> {
    for (resource, most) in [
        (Resource::RLIMIT_AS, MEMORY_BYTES),
        (Resource::RLIMIT_CPU, CPU_SECONDS),
        (Resource::RLIMIT_CORE, 0),
    ] {
        let (soft, hard) = getrlimit(resource)?;
        setrlimit(resource, soft.min(most.into()), hard)?;
    }
    nix::unistd::alarm::set(6 * CPU_SECONDS);
    Ok(())
}

fn list_pages() -> Result<(), String> {
    limit_this_process().map_err(|error| format!("its reader cannot be limited: {error}"))?;
    let mut bytes = Vec::new();
    io::stdin()
        .read_to_end(&mut bytes)
        .map_err(|error| error.to_string())?;
    // What can be saved of a broken download may lack any page.
    if !bytes
        .windows(5)
        .rev()
        .take(1 << 16)
        .any(|it| it == b"%%EOF")
    {
        return Err("it is cut short".into());
    }
    let pdf = Pdf::new(bytes).map_err(|error| match error {
        LoadPdfError::Decryption(_) => "it is locked with a password",
        LoadPdfError::Invalid => "it is damaged",
    })?;
    match pdf.pages().len() {
        0 => return Err("it is damaged: it has no pages".into()),
        1..=MOST_PAGES => {}
        count => {
            return Err(format!(
                "it has {count} pages, and the limit is {MOST_PAGES}"
            ));
        }
    }
    let cache = InterpreterCache::new();
    for page in pdf.pages().iter() {
        io::stdout()
            .write_all(page::list(page, &cache).as_bytes())
            .map_err(|error| error.to_string())?;
    }
    Ok(())
}

/// A refusal is exit code 2, with its reason on standard error.
pub fn main() -> ExitCode {
    let outcome = if io::stdin().is_terminal() || std::env::args_os().len() > 1 {
        Err("this program is a part of `panelctl profile import`".into())
    } else {
        list_pages()
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(reason) => {
            eprintln!("{reason}");
            ExitCode::from(2)
        }
    }
}
