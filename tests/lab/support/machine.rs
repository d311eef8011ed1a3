//! The host's side: describes a machine, and has it run the calling test.

use super::Trace;
use super::boot::{Boot, Clock, PARTS};
use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
};

const PASSED: &str = "the guest's part has passed";
const WITHOUT_PLYMOUTH: &str = "for unit in /lib/systemd/system/plymouth-*.service; do
    ln -sf /dev/null /etc/systemd/system/${unit##*/}
done";

/// The tests that get two CPUs without asking, since their programs work beside the ones that they watch.
const ON_TWO_CPUS: [&str; 2] = ["application::", "audit::"];

#[derive(Default)]
pub struct Machine {
    boot: Boot,
    is_unshared: bool,
    /// The module's file and its parameters.
    vkms: Option<(&'static str, &'static str)>,
    has_systemd: bool,
    before_card: String,
    prepare: String,
    has_next_kernel: bool,
    first_package: Option<PathBuf>,
}

impl Machine {
    /// With the patched vkms.
    pub fn with(parameters: &'static str) -> Self {
        Self {
            vkms: Some(("vkms-panel.ko", parameters)),
            ..Self::default()
        }
    }

    pub fn lvds() -> Self {
        Self::with("connectors=LVDS")
    }

    pub fn edp() -> Self {
        Self::with("connectors=eDP")
    }

    pub fn stock() -> Self {
        Self {
            vkms: Some(("vkms-stock.ko", "")),
            ..Self::default()
        }
    }

    pub fn virtio() -> Self {
        let mut machine = Self::default();
        machine.boot.has_virtio_gpu = true;
        machine
    }

    pub fn two_cpus(mut self) -> Self {
        self.boot.has_two_cpus = true;
        self
    }

    /// For events at which nothing can hold the console back: a hot-plug, a card that comes, and a
    /// crash with no descriptor store. console.rs tests what happens then.
    pub fn without_console(mut self) -> Self {
        self.before_card += "echo N >/sys/module/drm_kms_helper/parameters/fbdev_emulation\n";
        self
    }

    /// Gives the kernel, and so its console, a profile's mode in the way that `doctor` advises.
    pub fn console_mode(mut self, profile: &str, hz: u32) -> Self {
        self.before_card += &format!(
            "mkdir -p /lib/firmware
             panelctl export {profile} --refresh {hz} --format edid -o /lib/firmware/panel.bin
             printf panel.bin >/sys/module/drm/parameters/edid_firmware\n"
        );
        self
    }

    /// Has systemd end with `reboot` or `kexec`, and not with a poweroff.
    pub fn ending_with(mut self, verb: &str) -> Self {
        self.prepare += &format!(
            "mkdir /etc/systemd/system/lab.service.d
             printf '%s\\n' [Unit] SuccessAction=none [Service] RemainAfterExit=yes \
                 'ExecStartPost=systemctl --no-block {verb}' >/etc/systemd/system/lab.service.d/end.conf\n"
        );
        self.has_next_kernel = verb == "kexec";
        self
    }

    /// Installs the package and this configuration, and boots systemd.
    pub fn systemd(self, config: &str) -> Self {
        let prepare = format!(
            "{WITHOUT_PLYMOUTH}\ndpkg -i /lab/panelctl.deb\ncat >/etc/panelctl/panelctl.toml <<'END'\n{config}\nEND\n"
        );
        Self {
            has_systemd: true,
            prepare,
            ..self
        }
    }

    /// Boots for this test alone, so that its `console` file has all of the kernel's log.
    pub fn with_kernel_args(mut self, arguments: &'static str) -> Self {
        self.boot.kernel_args = arguments;
        self.is_unshared = true;
        self
    }

    /// The kernel starts with the regulator and the backlight device on.
    pub fn lit_at_boot(mut self) -> Self {
        self.boot.is_lit = true;
        self.is_unshared = true;
        self
    }

    /// Runs a script before the test, and before systemd.
    pub fn after(mut self, script: &str) -> Self {
        self.prepare += script;
        self.prepare.push('\n');
        self
    }

    /// Installs this package instead, and leaves the present one at /lab/panelctl.deb.
    pub fn installed_from(self, package: impl Into<PathBuf>) -> Self {
        let prepare = self.prepare.replace("panelctl.deb", "first.deb");
        Self {
            first_package: Some(package.into()),
            prepare,
            ..self
        }
    }

    /// Reads these packages' files, and the libraries that they link, before the test starts.
    /// While the guest waits for its disk, its clock skips ahead to the next timer.
    pub fn warm(mut self, packages: &str) -> Self {
        self.prepare += &format!("sh /lab/warm {packages}\n");
        self
    }

    /// For programs that find their devices through udev, on a machine without systemd.
    pub fn with_udev(mut self) -> Self {
        self.prepare += "/lib/systemd/systemd-udevd --daemon\n";
        self.prepare += "udevadm trigger --settle --action add -s input -s drm\n";
        self
    }

    /// Boots for this test alone, so that no figure depends on a snapshot.
    pub fn benchmark(mut self, clock: Clock) -> Self {
        self.boot.clock = clock;
        self.is_unshared = true;
        self
    }

    /// Returns, on the host only, the trace up to the machine's poweroff.
    pub fn run(mut self, test: impl FnOnce()) -> Trace {
        if std::env::var_os("PANELCTL_LAB_GUEST").is_some() {
            test();
            eprintln!("{PASSED}");
            std::process::exit(0);
        }
        let name = std::thread::current().name().unwrap().to_owned();
        if !self.is_unshared && ON_TWO_CPUS.iter().any(|module| name.starts_with(module)) {
            self.boot.has_two_cpus = true;
        }
        let folder = PARTS.join("runs").join(name.replace("::", "-"));
        self.lay_out(&name, &folder);
        let status = if self.is_unshared {
            self.boot.run(&folder)
        } else {
            self.boot.resume(&folder)
        };
        let read = |name| {
            String::from_utf8_lossy(&fs::read(folder.join(name)).unwrap_or_default())
                .replace('\r', "")
        };
        let (output, console) = (read("output"), read("console"));
        assert!(
            output.contains(PASSED),
            "{output}\nQEMU: {status}; its files are in {}\n{console}",
            folder.display()
        );
        output
            .lines()
            .filter_map(|line| line.strip_prefix("figure: "))
            .for_each(|figure| eprintln!("{figure}"));
        fs::remove_dir_all(folder.join("own")).unwrap();
        Trace::parse(&read("trace"))
    }

    /// Writes what machine/run-test reads.
    fn lay_out(&self, test: &str, folder: &Path) {
        let _ = fs::remove_dir_all(folder);
        let own = folder.join("own");
        fs::create_dir_all(&own).unwrap();
        let copy = |from: &Path, name: &str| fs::copy(from, own.join(name)).unwrap();
        if let Some((module, _)) = self.vkms {
            copy(&PARTS.join(module), "vkms.ko");
        }
        if self.has_next_kernel {
            // It ends the machine with a fault. Linux itself would need the memory that has the device tree.
            let source = own.join("next-kernel.s");
            fs::write(&source, ".globl _start\n_start: ud2\n").unwrap();
            let mut gcc = Command::new("gcc");
            gcc.args(["-nostdlib", "-static", "-Wl,-Ttext-segment=0x8000000", "-o"]);
            assert!(
                gcc.arg(own.join("next-kernel"))
                    .arg(source)
                    .status()
                    .unwrap()
                    .success()
            );
        }
        if let Some(package) = &self.first_package {
            copy(package, "first.deb");
        }
        if self.has_systemd {
            copy(&PARTS.join("panelctl.deb"), "panelctl.deb");
            let mut cp = Command::new("cp");
            cp.arg("-rL").arg(PARTS.join("python")).arg(&own);
            assert!(cp.status().unwrap().success());
        }
        let flag = |is_set| if is_set { "1" } else { "" };
        let (card, systemd) = (flag(self.vkms.is_some()), flag(self.has_systemd));
        let vkms = self.vkms.unwrap_or_default().1;
        let mut settings = format!("TEST={test} VKMS='{vkms}' CARD={card} SYSTEMD={systemd}\n");
        if std::env::var_os("PANELCTL_LAB_ALL").is_some() {
            settings += "ALL=1\n";
        }
        fs::write(folder.join("settings"), settings).unwrap();
        fs::write(folder.join("before-card"), &self.before_card).unwrap();
        fs::write(folder.join("prepare"), &self.prepare).unwrap();
    }
}
