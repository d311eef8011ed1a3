//! The host's side: describes a board, and boots it.

use super::Guest;
use crate::qemu;
use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
    sync::LazyLock,
};

static PARTS: LazyLock<PathBuf> = LazyLock::new(|| qemu::prepare("tests/arm/prepare", "arm-lab"));

/// Cryptography that no test needs is half of an emulated boot: the self-tests, the jitter entropy
/// source, and the key that the modules' signatures are checked with.
const SKIP_CRYPTOGRAPHY: &str =
    "cryptomgr.notests initcall_blacklist=jent_mod_init,load_system_certificate_list";

/// With counted time QEMU runs its CPUs in turn, and before 8.1 the one after a busy one gets no time.
/// So a spare one stands between the kernel's two, in a loop around `wfi`.
const TWO_CPUS: &str = "-smp 3 -device loader,addr=0x4c002000,data=0xeafffffde320f003,data-len=8 \
    -device loader,addr=0x4c002000,cpu-num=1";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kernel {
    Linux6_1,
    Linux6_12,
    /// From Debian 13's backports. This and the next are there with `PANELCTL_LAB_ALL`.
    Newest,
    /// Linux 6.12 without `FTRACE` and `CROSS_MEMORY_ATTACH`: machine/untraced/.
    Untraced,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Controller {
    /// The STM32's LTDC. Its driver powers the panel before it starts video.
    Stm,
    /// The AM335x's LCDC. Its driver starts video first.
    Tilcdc,
}

pub struct Board {
    kernel: Kernel,
    controller: Controller,
    /// Device-tree source for the panel, its supply and its backlight.
    panel: String,
    has_fbdev: bool,
    has_two_cpus: bool,
}

impl Board {
    /// With the panel of machine/panel.dts, which has no delays. The kernel lights it at boot.
    pub fn new(kernel: Kernel, controller: Controller) -> Self {
        Self {
            kernel,
            controller,
            panel: include_str!("../machine/panel.dts").into(),
            has_fbdev: true,
            has_two_cpus: false,
        }
    }

    /// With the tree that `panelctl export --format dts` writes for a profile, and the board's lines filled in.
    pub fn exported(self, profile: &Path, options: &[&str]) -> Self {
        let export = Command::new(env!("CARGO_BIN_EXE_panelctl"))
            .args(["--config", "/dev/null", "export", "--format", "dts"])
            .arg(profile)
            .args(options)
            .output()
            .unwrap();
        assert!(export.status.success(), "{export:?}");
        let source = String::from_utf8(export.stdout).unwrap();
        let panel = source.replace("/dts-v1/;", "");
        Self { panel, ..self }.with(
            "&panel_supply { gpio = <&gpio0 0 0>; };
             &backlight { pwms = <&pwm0 0 1000000 0>; enable-gpios = <&gpio0 1 0>; };
             &panel_in { remote-endpoint = <&display_out>; };",
        )
    }

    /// Adds device-tree source, such as `&backlight { pwm-off-delay-ms = <100>; };`.
    pub fn with(mut self, source: &str) -> Self {
        self.panel += source;
        self
    }

    /// The kernel then leaves the panel off until a program sets a mode.
    pub fn without_fbdev(mut self) -> Self {
        self.has_fbdev = false;
        self
    }

    pub fn two_cpus(mut self) -> Self {
        self.has_two_cpus = true;
        self.with(include_str!("../machine/two-cpus.dts"))
    }

    /// Returns when the display driver has been loaded.
    pub fn boot(self) -> Guest {
        let test = std::thread::current().name().unwrap().replace("::", "-");
        let controller = match self.controller {
            Controller::Stm => "stm",
            Controller::Tilcdc => "tilcdc",
        };
        let parts = PARTS.join(match self.kernel {
            Kernel::Linux6_1 => "6.1",
            Kernel::Linux6_12 => "6.12",
            Kernel::Newest => "newest",
            Kernel::Untraced => "untraced",
        });
        assert!(parts.exists(), "{:?} needs PANELCTL_LAB_ALL=1", self.kernel);
        let folder = PARTS.join("runs").join(format!("{test}-{controller}"));
        let _ = fs::remove_dir_all(&folder);
        fs::create_dir_all(&folder).unwrap();
        self.compile_tree(&parts, &folder);

        let command_line = format!(
            "console=ttyAMA0 quiet panic=-1 iomem=relaxed maxcpus=1 controller={controller} \
             drm_kms_helper.fbdev_emulation={} {SKIP_CRYPTOGRAPHY}",
            u8::from(self.has_fbdev)
        );
        let mut qemu = qemu::command("qemu-system-arm", &folder);
        qemu.args("-M vexpress-a9 -m 256 -no-reboot".split(' '))
            .args("-nic none -display none -monitor none -audiodev none,id=none".split(' '))
            .args("-serial file:console -serial stdio -dtb board.dtb".split(' '))
            // The guest's clock counts instructions, so that a busy host cannot fail a test.
            .args(["-icount", "shift=0,sleep=off", "-append", &command_line])
            .arg("-kernel")
            .arg(parts.join("uImage"))
            .arg("-initrd")
            .arg(parts.join("initramfs"));
        if !self.has_two_cpus {
            return Guest::start(qemu, folder);
        }
        qemu.args(TWO_CPUS.split(' '));
        let mut guest = Guest::start(qemu, folder);
        // It starts late, since a boot on two CPUs that take turns is many times as long.
        guest.sh("echo 1 >/sys/devices/system/cpu/cpu1/online; [ $(nproc) = 2 ]");
        guest
    }

    fn compile_tree(&self, parts: &Path, folder: &Path) {
        let vexpress = fs::read_to_string(parts.join("vexpress.dts")).unwrap();
        let source = [
            vexpress.as_str(),
            include_str!("../machine/board.dts"),
            match self.controller {
                Controller::Stm => include_str!("../machine/stm.dts"),
                Controller::Tilcdc => include_str!("../machine/tilcdc.dts"),
            },
            &self.panel,
        ];
        fs::write(folder.join("board.dts"), source.join("\n")).unwrap();
        let dtc = Command::new("dtc")
            .current_dir(folder)
            .args(["-q", "-o", "board.dtb", "board.dts"])
            .output()
            .unwrap();
        let complaint = String::from_utf8_lossy(&dtc.stderr);
        assert!(dtc.status.success(), "{}: {complaint}", folder.display());
    }
}
