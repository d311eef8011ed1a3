//! What this kernel lacks for `panelctl audit` and `panelctl run`, and the option that gives it.

use super::findings::Findings;
use panelctl_core::kernel_version::{Behaviour, KernelVersion};
use panelctl_hw::linux::kernel_version;
use panelctl_hw::seccomp::is_same_file;
use panelctl_hw::tracefs::Tracefs;
use std::{fs, os::fd::AsFd, os::fd::AsRawFd};

struct Kernel {
    version: KernelVersion,
    has_tracefs: bool,
    /// `None` if tracefs cannot be read, as without root.
    has_kprobes: Option<bool>,
    has_debugfs: bool,
    has_seccomp_filter: bool,
    has_kcmp: bool,
    /// 0 without Yama.
    ptrace_scope: u32,
}

pub(super) fn check(findings: &mut Findings) {
    let kernel = Kernel::look();
    let lacks = kernel.lacks();
    if lacks.is_empty() {
        let what = match kernel.has_kprobes {
            Some(_) => "`audit` and `run` need",
            None => "`run` needs; only root can see whether `audit` can trace",
        };
        findings.good(format!("Linux {} has what {what}", kernel.version));
    }
    for (lack, cure) in lacks {
        findings.warning(lack, cure);
    }
}

impl Kernel {
    fn look() -> Self {
        let read = |path| fs::read_to_string(path).unwrap_or_default();
        let file_systems = read("/proc/filesystems");
        let has_file_system = |name| file_systems.split_whitespace().any(|it| it == name);
        let own = std::io::stderr();
        let compared = is_same_file(own.as_fd(), std::process::id() as i32, own.as_raw_fd());
        let ptrace_scope = read("/proc/sys/kernel/yama/ptrace_scope");
        Self {
            version: kernel_version(),
            has_tracefs: has_file_system("tracefs"),
            has_kprobes: Tracefs::open().ok().map(|it| it.has_kprobes()),
            has_debugfs: has_file_system("debugfs"),
            // The second is missing before Linux 5.9, and the first without CONFIG_PROC_SYSCTL.
            has_seccomp_filter: read("/proc/sys/kernel/seccomp/actions_avail")
                .contains("user_notif")
                || read("/proc/self/status").contains("Seccomp_filters:"),
            has_kcmp: compared != Err(nix::errno::Errno::ENOSYS),
            ptrace_scope: ptrace_scope.trim().parse().unwrap_or(0),
        }
    }

    fn lacks(&self) -> Vec<(String, String)> {
        let mut lacks = Vec::new();
        let mut lack = |what: &str, effect: &str, options: &str| {
            let message = format!("this kernel has no {what}, so {effect}");
            lacks.push((message, format!("build it with {options}")));
        };
        if !self.has_tracefs {
            let effect = if self.has_debugfs {
                "`audit` samples, and can miss a short pulse"
            } else {
                "`audit` cannot trace"
            };
            lack(
                "tracefs",
                effect,
                "CONFIG_FTRACE, CONFIG_KPROBES and CONFIG_KPROBE_EVENTS",
            );
        } else if self.has_kprobes == Some(false) {
            lack(
                "kprobe events",
                "`audit` samples the video",
                "CONFIG_KPROBES and CONFIG_KPROBE_EVENTS",
            );
        }
        if !self.has_debugfs {
            lack(
                "debugfs",
                "`audit` cannot read GPIO lines and PWMs",
                "CONFIG_DEBUG_FS",
            );
        }
        if !self.has_seccomp_filter {
            lack(
                "seccomp filters",
                "`run` cannot guard a program",
                "CONFIG_SECCOMP and CONFIG_SECCOMP_FILTER",
            );
        }
        if !self.has_kcmp {
            lack(
                "kcmp",
                "`run` cannot tell a program's descriptors apart",
                "CONFIG_KCMP",
            );
        }
        if !self.version.has(Behaviour::CopiesDescriptors) {
            let needed = Behaviour::CopiesDescriptors.versions().start;
            lacks.push((
                format!("Linux {} is too old for `run`", self.version),
                format!("use Linux {needed} or later"),
            ));
        }
        if self.ptrace_scope > 1 {
            let (effect, cure) = match self.ptrace_scope {
                2 => ("works only as root", "sysctl kernel.yama.ptrace_scope=1"),
                _ => (
                    "cannot read a program's calls",
                    "set kernel.yama.ptrace_scope to 1 in sysctl.d, and boot again",
                ),
            };
            let scope = self.ptrace_scope;
            lacks.push((
                format!("Yama's ptrace_scope is {scope}, so `run` {effect}"),
                cure.into(),
            ));
        }
        lacks
    }
}

#[cfg(test)]
#[test]
fn each_lack_has_one_line_that_names_its_option() {
    let lacks = |spoil: fn(&mut Kernel)| {
        let mut kernel = Kernel {
            version: KernelVersion::default(),
            has_tracefs: true,
            has_kprobes: Some(true),
            has_debugfs: true,
            has_seccomp_filter: true,
            has_kcmp: true,
            ptrace_scope: 1,
        };
        spoil(&mut kernel);
        kernel.lacks()
    };
    assert_eq!(lacks(|_| {}), []);
    assert_eq!(lacks(|it| it.has_kprobes = None), []);
    let check = |spoil, option| {
        let lacks = lacks(spoil);
        assert!(
            matches!(&lacks[..], [(_, cure)] if cure.contains(option)),
            "{lacks:?}"
        );
    };
    check(|it| it.has_tracefs = false, "CONFIG_FTRACE");
    check(|it| it.has_kprobes = Some(false), "CONFIG_KPROBE_EVENTS");
    check(|it| it.has_debugfs = false, "CONFIG_DEBUG_FS");
    check(|it| it.has_seccomp_filter = false, "CONFIG_SECCOMP_FILTER");
    check(|it| it.has_kcmp = false, "CONFIG_KCMP");
    check(|it| it.version = "5.4.0".parse().unwrap(), "Linux 5.6");
    check(|it| it.ptrace_scope = 2, "ptrace_scope=1");
    check(|it| it.ptrace_scope = 3, "boot again");
}
