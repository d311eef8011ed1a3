//! The host's side: boots a machine that runs the calling test.

use super::Trace;
use std::{
    fs,
    os::unix::fs::symlink,
    path::{Path, PathBuf},
    process::{Command, Stdio},
    sync::LazyLock,
};

const PASSED: &str = "the guest's part has passed";

static PARTS: LazyLock<PathBuf> = LazyLock::new(|| {
    let prepare = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/lab/prepare");
    let output = Command::new(prepare)
        .stderr(Stdio::inherit())
        .output()
        .unwrap();
    assert!(
        output.status.success(),
        "the lab cannot be built; tests/run installs what it needs"
    );
    String::from_utf8(output.stdout).unwrap().trim().into()
});

#[derive(Default)]
pub enum Clock {
    /// Counts instructions and skips idle time, so that a busy host cannot fail a test.
    #[default]
    Counted,
    /// Idle time is real, so that a wait for the disk does not skip to the next timer.
    CountedWhileBusy,
    Real,
}

#[derive(Default)]
pub struct Machine {
    /// The module's file and its parameters.
    vkms: Option<(&'static str, &'static str)>,
    has_virtio_gpu: bool,
    has_fbdev: bool,
    has_systemd: bool,
    clock: Clock,
    prepare: String,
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
        Self {
            has_virtio_gpu: true,
            ..Self::default()
        }
    }

    pub fn fbdev(self) -> Self {
        Self {
            has_fbdev: true,
            ..self
        }
    }

    /// Installs the package and this configuration, and boots systemd.
    pub fn systemd(self, config: &str) -> Self {
        let prepare = format!(
            "dpkg -i /lab/panelctl.deb\ncat >/etc/panelctl/panelctl.toml <<'END'\n{config}\nEND\n"
        );
        Self {
            has_systemd: true,
            prepare,
            ..self
        }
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
        self.prepare += &format!("sh /host/warm {packages}\n");
        self
    }

    /// For programs that find their devices through udev, on a machine without systemd.
    pub fn with_udev(mut self) -> Self {
        self.prepare += "/lib/systemd/systemd-udevd --daemon\n";
        self.prepare += "udevadm trigger --settle --action add -s input -s drm\n";
        self
    }

    pub fn clock(self, clock: Clock) -> Self {
        Self { clock, ..self }
    }

    /// Returns, on the host only, the trace up to the machine's poweroff.
    pub fn run(self, test: impl FnOnce()) -> Trace {
        if std::env::var_os("PANELCTL_LAB_GUEST").is_some() {
            test();
            eprintln!("{PASSED}");
            std::process::exit(0);
        }
        let name = std::thread::current().name().unwrap().to_owned();
        let folder = PARTS.join("runs").join(name.replace("::", "-"));
        self.lay_out(&name, &folder);
        let status = self.qemu(&folder).status().unwrap();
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
        fs::remove_dir_all(folder.join("lab")).unwrap();
        Trace::parse(&read("trace"))
    }

    fn lay_out(&self, test: &str, folder: &Path) {
        let _ = fs::remove_dir_all(folder);
        fs::create_dir_all(folder.join("lab/bin")).unwrap();
        let copy = |from: &Path, to: &str| fs::copy(from, folder.join(to)).map(drop).unwrap();
        let scripts = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/lab/machine");
        for script in ["boot", "warm"] {
            copy(&scripts.join(script), script);
        }
        let stripped = Command::new("strip")
            .arg("-go")
            .arg(folder.join("lab/bin/lab"))
            .arg(std::env::current_exe().unwrap())
            .status();
        assert!(stripped.unwrap().success());
        copy(&PARTS.join("i2c-stub.ko"), "lab/i2c-stub.ko");
        self.vkms
            .into_iter()
            .for_each(|(module, _)| copy(&PARTS.join(module), "lab/vkms.ko"));
        if let Some(package) = &self.first_package {
            copy(package, "lab/first.deb");
        }
        if self.has_systemd {
            copy(&PARTS.join("panelctl.deb"), "lab/panelctl.deb");
            assert!(
                Command::new("cp")
                    .arg("-rL")
                    .arg(PARTS.join("python"))
                    .arg(folder.join("lab"))
                    .status()
                    .unwrap()
                    .success()
            );
        } else {
            ["panelctl", "panelctl-gbm", "paneld"]
                .into_iter()
                .for_each(|name| copy(&PARTS.join(name), &format!("lab/bin/{name}")));
        }
        let (flag, vkms) = (
            |is_set| if is_set { "1" } else { "" },
            self.vkms.unwrap_or_default().1,
        );
        let (card, systemd) = (flag(self.vkms.is_some()), flag(self.has_systemd));
        fs::write(
            folder.join("settings"),
            format!("TEST={test} VKMS='{vkms}' CARD={card} SYSTEMD={systemd}\n"),
        )
        .unwrap();
        fs::write(folder.join("prepare"), &self.prepare).unwrap();
        ["bzImage", "board.dtb", "root.img"]
            .into_iter()
            .for_each(|it| symlink(PARTS.join(it), folder.join(it)).unwrap());
    }

    fn qemu(&self, folder: &Path) -> Command {
        let mut qemu = Command::new("timeout");
        qemu.current_dir(folder).args(
            "1500 qemu-system-x86_64 -accel tcg -M q35 -cpu max -m 768 -no-reboot".split(' '),
        );
        qemu.args(
            "-nic none -vga none -display none -serial file:console -serial file:output".split(' '),
        );
        qemu.args(
            "-kernel bzImage -dtb board.dtb -drive file=root.img,if=virtio,format=raw,snapshot=on"
                .split(' '),
        );
        qemu.args(["-virtfs", "local,path=.,mount_tag=host,security_model=none", "-append"]).arg(format!(
            "console=ttyS0 quiet root=/dev/vda rw init=/lab-init panic=-1 i8042.noaux drm_kms_helper.fbdev_emulation={}",
            u8::from(self.has_fbdev)
        ));
        match self.clock {
            Clock::Counted => qemu.args(["-icount", "shift=0,sleep=off"]),
            Clock::CountedWhileBusy => qemu.args(["-icount", "shift=0,sleep=on"]),
            Clock::Real => &mut qemu,
        };
        if self.has_virtio_gpu {
            qemu.args(["-device", "virtio-gpu-pci"]);
        }
        qemu
    }
}
