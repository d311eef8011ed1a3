# nooelint: oelint.var.mandatoryvar.HOMEPAGE,oelint.var.suggestedvar.BUGTRACKER,oelint.var.bbclassextend
# The project has no public address yet, and the recipe is for the target alone.
SUMMARY = "Keeps an LCD panel within its datasheet"
DESCRIPTION = "Sets display modes only inside a panel's datasheet windows, and keeps the delays \
               between its supply, its video and its backlight."
SECTION = "graphics"
LICENSE = "Apache-2.0 | MIT"
LIC_FILES_CHKSUM = "file://LICENSE-APACHE;md5=3b83ef96387f14655fc854ddc3c6bd57 \
                    file://LICENSE-MIT;md5=5d9301afe941587a4734f58de082d1fd"

CVE_PRODUCT = "panelctl"

# It builds the last commit of the clone that this layer is a part of, so pinning the layer pins the source.
PANELCTL_CLONE = "${@os.path.realpath(os.path.dirname(d.getVar('FILE')) + '/../../../../..')}"

PV = "0.3.0+git"
SRC_URI = "git://${PANELCTL_CLONE};protocol=file;usehead=1;nobranch=1"
# nooelint: oelint.vars.autorev
SRCREV = "${AUTOREV}"

inherit cargo pkgconfig systemd update-rc.d useradd

PACKAGECONFIG ??= ""
PACKAGECONFIG[gbm] = "--features gbm,,virtual/libgbm"

# A board needs no PDF reader.
CARGO_BUILD_FLAGS:append = " --no-default-features"

# Only glibc has been tried.
COMPATIBLE_HOST:libc-musl = "null"

# The packaging strips the programs, and keeps their symbols for panelctl-dbg.
export CARGO_PROFILE_RELEASE_STRIP = "false"

# The crates come from Cargo.lock as the recipe is parsed, so there is no list to fall behind it.
# nooelint: oelint.task.noanonpython
python () {
    import re

    lock = os.path.join(d.getVar("PANELCTL_CLONE"), "Cargo.lock")
    bb.parse.mark_dependency(d, lock)
    with open(lock) as file:
        text = file.read()
    entry = r'name = "(.+)"\nversion = "(.+)"\nsource = "registry.+"\nchecksum = "(.+)"'
    for name, version, checksum in re.findall(entry, text):
        d.appendVar("SRC_URI", " crate://crates.io/%s/%s" % (name, version))
        d.setVarFlag("SRC_URI", "%s-%s.sha256sum" % (name, version), checksum)
}

do_install() {
    for init in none ${@bb.utils.filter('DISTRO_FEATURES', 'systemd sysvinit', d)}; do
        make -C ${S} install INIT=${init%init} DESTDIR=${D} BUILT=${B}/target/${CARGO_TARGET_SUBDIR} \
            BINDIR=${bindir} DATADIR=${datadir} UNITDIR=${systemd_system_unitdir} INITDIR=${sysconfdir}/init.d \
            UDEVDIR=${nonarch_base_libdir}/udev/rules.d SYSUSERSDIR=${nonarch_libdir}/sysusers.d
    done
}

FILES:${PN} += "${nonarch_libdir}/sysusers.d ${systemd_unitdir}"

SYSTEMD_SERVICE:${PN} = "paneld.service"

INITSCRIPT_NAME = "paneld"
# After udev, and before the programs that draw.
INITSCRIPT_PARAMS = "start 39 S . stop 80 0 6 ."

USERADD_PACKAGES = "${PN}"
GROUPADD_PARAM:${PN} = "--system gpio"
USERADD_PARAM:${PN} = "--system --no-create-home --home-dir / --shell /sbin/nologin \
                       --comment 'LCD panel service' --user-group panelctl"
