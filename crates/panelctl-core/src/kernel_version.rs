//! All that depends on the kernel's version, in one table. docs/kernels.md gives it to the reader.
//!
//! What the kernel shows of itself is not here, but is looked at: its options, its trace events, the
//! forms of its debugfs files, and whether a probe fires.

use std::{fmt, ops::Range, str::FromStr};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct KernelVersion(u32, u32, u32);

const FIRST: KernelVersion = KernelVersion(0, 0, 0);
const LAST: KernelVersion = KernelVersion(u32::MAX, 0, 0);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Behaviour {
    /// `pidfd_getfd`, with which `panelctl run` reaches the program's card.
    CopiesDescriptors,
    /// The device-tree compatible `regulator-output`.
    RegulatorOutput,
    /// `struct pwm_device` has a global number after its channel.
    NumbersPwms,
    /// The atomic helpers prepare a panel that is behind a panel bridge before they start the CRTC.
    PreparesBeforeCrtc,
    /// tidss keeps that order in a commit tail of its own.
    TidssPreparesBeforeCrtc,
}

impl Behaviour {
    pub const fn versions(self) -> Range<KernelVersion> {
        match self {
            Self::CopiesDescriptors => KernelVersion(5, 6, 0)..LAST,
            Self::RegulatorOutput => KernelVersion(6, 2, 0)..LAST,
            Self::NumbersPwms => FIRST..KernelVersion(6, 8, 0),
            Self::PreparesBeforeCrtc => KernelVersion(6, 17, 0)..KernelVersion(6, 18, 6),
            Self::TidssPreparesBeforeCrtc => KernelVersion(6, 17, 0)..LAST,
        }
    }

    /// Its versions, for the reader.
    pub fn kernels(self) -> String {
        match self.versions() {
            Range { start, end: LAST } => format!("Linux {start} and later"),
            Range { start, end } => format!("Linux from {start} and before {end}"),
        }
    }
}

impl KernelVersion {
    pub fn has(self, behaviour: Behaviour) -> bool {
        behaviour.versions().contains(&self)
    }
}

/// The version that an export is for, unless one is named.
impl Default for KernelVersion {
    fn default() -> Self {
        Self(6, 12, 0)
    }
}

/// As `uname -r` prints it.
impl FromStr for KernelVersion {
    type Err = &'static str;

    fn from_str(release: &str) -> Result<Self, Self::Err> {
        let release = release.trim().trim_start_matches('v');
        let mut parts = release.split(|it: char| !it.is_ascii_digit() && it != '.');
        let numbers = parts.next().unwrap_or_default().split('.');
        let mut numbers = numbers.map_while(|it| it.parse().ok());
        match (numbers.next(), numbers.next()) {
            (Some(major), Some(minor)) => Ok(Self(major, minor, numbers.next().unwrap_or(0))),
            _ => Err("write it as `uname -r` prints it, such as 6.12 or 6.18.5"),
        }
    }
}

impl fmt::Display for KernelVersion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self(major, minor, 0) => write!(f, "{major}.{minor}"),
            Self(major, minor, patch) => write!(f, "{major}.{minor}.{patch}"),
        }
    }
}

#[cfg(test)]
#[test]
fn a_release_is_read_as_distributions_write_it() {
    for (release, version) in [
        ("6.1.0-59-armmp\n", "6.1"),
        ("6.12.121+deb12-armmp", "6.12.121"),
        ("6.19-rc4", "6.19"),
        ("v6.18.5", "6.18.5"),
    ] {
        let read: KernelVersion = release.parse().unwrap();
        assert_eq!(read.to_string(), version);
    }
    for release in ["", "6", "6.x", "new", "99999999999.1"] {
        assert!(release.parse::<KernelVersion>().is_err(), "{release}");
    }
}
