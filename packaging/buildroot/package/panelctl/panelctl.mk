################################################################################
#
# panelctl
#
################################################################################

# It builds the last commit of the clone that this file is a part of. The
# method `local` would skip the download, which is what fetches the crates.
PANELCTL_CLONE = $(realpath $(BR2_EXTERNAL_PANELCTL_PATH)/../..)
PANELCTL_VERSION := $(shell git -C $(PANELCTL_CLONE) rev-parse HEAD)
PANELCTL_SITE = file://$(PANELCTL_CLONE)
PANELCTL_SITE_METHOD = git
PANELCTL_LICENSE = Apache-2.0 or MIT
PANELCTL_LICENSE_FILES = LICENSE-APACHE LICENSE-MIT
# A board needs no PDF reader.
PANELCTL_CARGO_BUILD_OPTS = --no-default-features

PANELCTL_INSTALL = $(MAKE) -C $(@D) install DESTDIR=$(TARGET_DIR) PREFIX=/usr \
	BUILT=target/$(RUSTC_TARGET_NAME)/$(if $(BR2_ENABLE_DEBUG),debug,release)

define PANELCTL_INSTALL_TARGET_CMDS
	$(PANELCTL_INSTALL) INIT=none
endef

define PANELCTL_INSTALL_INIT_SYSTEMD
	$(PANELCTL_INSTALL) INIT=systemd
endef

# After udev or mdev, and before the programs that draw.
define PANELCTL_INSTALL_INIT_SYSV
	$(PANELCTL_INSTALL) INIT=sysv INITNAME=S15paneld
endef

define PANELCTL_USERS
	panelctl -1 panelctl -1 * - - gpio,video LCD panel service
endef

define PANELCTL_LINUX_CONFIG_FIXUPS
	$(call KCONFIG_ENABLE_OPT,CONFIG_GPIO_CDEV)
	$(call KCONFIG_ENABLE_OPT,CONFIG_INOTIFY_USER)
endef

$(eval $(cargo-package))
