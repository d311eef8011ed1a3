"""Reads each recipe with its build system's parser, and runs its install step on stand-ins for the programs.

OpenEmbedded's classes and Buildroot's infrastructure are not here. The few variables that the recipes take
from them are set below, so a fault in how they use those is not found.
"""

import hashlib
import os
import subprocess
import sys
import tempfile
import tomllib
import unittest
from pathlib import Path
from unittest.mock import Mock

# BitBake's package leaves out the client of the hash server, which parsing does not use.
sys.modules["hashserv"] = sys.modules["hashserv.client"] = Mock()

import bb.data
import bb.fetch2
import bb.parse
import bb.siggen
import kconfiglib

ROOT = Path(__file__).resolve().parents[2]
LAYER = ROOT / "packaging/yocto/meta-panelctl"
EXTERNAL = ROOT / "packaging/buildroot"
HEAD = subprocess.check_output(["git", "-C", ROOT, "rev-parse", "HEAD"], text=True).strip()
UNITS = {f"usr/lib/systemd/system/paneld.{kind}" for kind in ["service", "socket"]}


class Recipe(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def pretend_built(self, folder):
        folder.mkdir(parents=True)
        for program in ["panelctl", "paneld"]:
            (folder / program).touch()

    def assert_installed(self, image, has_units, script):
        files = {str(path.relative_to(image)) for path in image.rglob("*") if path.is_file()}
        self.assertLessEqual({"usr/bin/panelctl", "usr/bin/paneld", "usr/lib/udev/rules.d/70-panelctl.rules"}, files)
        self.assertEqual(UNITS <= files, has_units)
        self.assertEqual(any("/systemd/" in file for file in files), has_units)
        self.assertEqual([file for file in files if file.startswith("etc/")], [script] if script else [])
        if has_units:
            self.assertIn("ExecStart=/usr/bin/paneld\n", (image / "usr/lib/systemd/system/paneld.service").read_text())
        return files


class Yocto(Recipe):
    def parse(self, features):
        (self.folder / "classes").mkdir(exist_ok=True)
        for name in ["cargo", "pkgconfig", "systemd", "update-rc.d", "useradd"]:
            (self.folder / f"classes/{name}.bbclass").touch()
        d = bb.data.init()
        variables = dict(
            BBPATH=self.folder, LAYERDIR=LAYER, __bbclasstype="recipe", PN="panelctl", DISTRO_FEATURES=features,
            DL_DIR=self.folder, PERSISTENT_DIR=self.folder, AUTOREV="${@bb.fetch2.get_autorev(d)}",
            S=ROOT, B=self.folder / features, D=self.folder / features / "image", CARGO_TARGET_SUBDIR="arch/release",
            bindir="/usr/bin", datadir="/usr/share", sysconfdir="/etc", nonarch_libdir="/usr/lib",
            nonarch_base_libdir="/usr/lib", systemd_unitdir="/usr/lib/systemd",
            systemd_system_unitdir="/usr/lib/systemd/system",
        )
        for name, value in variables.items():
            d.setVar(name, str(value))
        bb.parse.siggen = bb.siggen.init(d)
        d = bb.parse.handle(str(LAYER / "conf/layer.conf"), d)
        d.expandVarref("LAYERDIR")
        d.delVar("LAYERDIR")
        return bb.parse.handle(str(LAYER / "recipes-graphics/panelctl/panelctl_git.bb"), d)[""]

    def test_it_names_this_commit_and_each_crate_of_the_lock_file(self):
        d = self.parse("systemd")
        # As base.bbclass does, which resolves AUTOREV.
        bb.fetch2.get_hashvalue(d)
        clone, *crates = d.getVar("SRC_URI").split()
        self.assertEqual(bb.fetch2.FetchData(clone, d).revision, HEAD)
        fetched = [bb.fetch2.FetchData(crate, d) for crate in crates]
        locked = tomllib.loads((ROOT / "Cargo.lock").read_text())["package"]
        self.assertEqual(
            [(crate.parm["name"], crate.sha256_expected) for crate in fetched],
            [(f"{it['name']}-{it['version']}", it["checksum"]) for it in locked if "source" in it],
        )

    def test_its_version_and_licences_are_the_projects(self):
        d = self.parse("systemd")
        version = tomllib.loads((ROOT / "Cargo.toml").read_text())["workspace"]["package"]["version"]
        self.assertEqual(d.getVar("PV"), f"{version}+git")
        for entry in d.getVar("LIC_FILES_CHKSUM").split():
            name, md5 = entry.removeprefix("file://").split(";md5=")
            self.assertEqual(hashlib.md5((ROOT / name).read_bytes()).hexdigest(), md5)

    def test_it_installs_for_each_init_and_packages_all_of_that(self):
        for features in ["systemd", "sysvinit", "systemd sysvinit", "x11"]:
            with self.subTest(features):
                d = self.parse(features)
                build = self.folder / features.replace(" ", "-")
                d.setVar("B", str(build))
                d.setVar("D", str(build / "image"))
                self.pretend_built(build / "target/arch/release")
                subprocess.run(["sh", "-ec", d.getVar("do_install")], check=True, stdout=subprocess.DEVNULL)
                script = f"etc/init.d/{d.getVar('INITSCRIPT_NAME')}" if "sysvinit" in features else None
                files = self.assert_installed(build / "image", "systemd" in features, script)
                by_default = "/usr/bin /etc /usr/lib/udev /usr/share/panelctl /usr/share/doc /usr/share/man"
                by_default += " /usr/share/bash-completion /usr/share/zsh /usr/share/fish"
                packaged = tuple(f"{by_default} {d.getVar('FILES:panelctl')}".split())
                self.assertEqual([file for file in files if not f"/{file}".startswith(packaged)], [])


class Buildroot(Recipe):
    def test_it_can_be_chosen_only_with_rust_and_glibc(self):
        os.environ["BR2_EXTERNAL_PANELCTL_PATH"] = str(EXTERNAL)
        needs = ["BR2_PACKAGE_HOST_RUSTC_TARGET_ARCH_SUPPORTS", "BR2_TOOLCHAIN_USES_GLIBC"]
        options = "".join(f'config {name}\n\tbool "{name}"\n' for name in [*needs, "BR2_PACKAGE_HOST_RUSTC"])
        (self.folder / "Config.in").write_text(f'{options}source "{EXTERNAL}/Config.in"\n')
        config = kconfiglib.Kconfig(str(self.folder / "Config.in"))
        config.syms["BR2_PACKAGE_PANELCTL"].set_value("y")
        for name in needs:
            self.assertEqual(config.syms["BR2_PACKAGE_PANELCTL"].str_value, "n")
            config.syms[name].set_value("y")
        self.assertEqual(config.syms["BR2_PACKAGE_HOST_RUSTC"].str_value, "y")
        self.assertEqual(config.warnings, [])

    def test_it_installs_this_commit_for_each_init(self):
        source = self.folder / "source"
        self.pretend_built(source / "target/arch/release")
        for entry in ROOT.iterdir():
            if entry.name != "target":
                (source / entry.name).symlink_to(entry)
        for init, script in [("SYSTEMD", None), ("SYSV", "etc/init.d/S15paneld"), ("NONE", None)]:
            with self.subTest(init):
                image = self.folder / init
                makefile = (
                    f"include {EXTERNAL}/external.mk\n{source}/.stamp:\n\ttest $(PANELCTL_VERSION) = {HEAD}\n"
                    f"\t$(PANELCTL_INSTALL_TARGET_CMDS)\n\t$(PANELCTL_INSTALL_INIT_{init})\n"
                )
                variables = [f"BR2_EXTERNAL_PANELCTL_PATH={EXTERNAL}", f"TARGET_DIR={image}", "RUSTC_TARGET_NAME=arch"]
                subprocess.run(["make", "-s", "-f", "-", *variables], input=makefile, text=True, check=True)
                self.assert_installed(image, init == "SYSTEMD", script)


if __name__ == "__main__":
    unittest.main()
