//! Reads a file, up to a limit.

use panelctl_core::failure::{Failure, Result};
use std::{
    fs::File,
    io::{self, Read},
    path::Path,
};

/// A kind of input and the most that is read of it.
#[derive(Clone, Copy, Debug)]
pub struct Limit {
    /// With its article: "a profile".
    pub what: &'static str,
    pub bytes: u64,
}

/// Reads a file, or standard input for `-`, and refuses it as soon as it passes the limit.
pub fn read(path: &Path, limit: Limit) -> Result<Vec<u8>> {
    read_by_start(path, limit, |_| None)
}

/// The same, where the part within `limit` may show a kind of input that has a greater one.
pub fn read_by_start(
    path: &Path,
    mut limit: Limit,
    greater: fn(&[u8]) -> Option<Limit>,
) -> Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(1024);
    let mut read_from = |input: &mut dyn Read| -> io::Result<()> {
        input.take(limit.bytes + 1).read_to_end(&mut bytes)?;
        if let Some(greater) = greater(&bytes) {
            input
                .take(greater.bytes - limit.bytes)
                .read_to_end(&mut bytes)?;
            limit = greater;
        }
        Ok(())
    };
    let outcome = if path == Path::new("-") {
        read_from(&mut io::stdin())
    } else {
        File::open(path).and_then(|mut file| read_from(&mut file))
    };
    let path = path.display();
    let what = limit.what;
    let way_out = || format!("give the path of {what}");
    if let Err(error) = outcome {
        return Err(Failure::bad_input(format!("cannot read {path}: {error}")).hint(way_out()));
    }
    if bytes.len() as u64 > limit.bytes {
        let kib = limit.bytes / 1024;
        let message = format!("{path} is larger than {kib} KiB, the limit for {what}");
        return Err(Failure::bad_input(message).hint(way_out()));
    }
    Ok(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_endless_file_is_refused() {
        let limit = Limit {
            what: "a profile",
            bytes: 4096,
        };
        let failure = read(Path::new("/dev/zero"), limit).unwrap_err();
        assert!(failure.message.contains("larger than 4 KiB"), "{failure}");
    }
}
