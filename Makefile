# make [TARGET=aarch64-unknown-linux-gnu] [FEATURES=gbm]   builds the programs; without a TARGET also panelctl-pdf, unless PDF=no
# make share                                               writes man pages and completions, with a native build
# make install [DESTDIR=…] [PREFIX=/usr] [INIT=sysv|none]  installs what has been built, by default for systemd
# make static [ARCH=x86-64|aarch64|armhf]                  builds static programs into target/static, for all three by default
# make deb                                                 builds a package; it needs cargo-deb and libgbm-dev
# make deb ARCH=x86-64|aarch64|armhf                       builds a package of static programs; it needs cargo-deb

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
DATADIR ?= $(PREFIX)/share
UNITDIR ?= $(PREFIX)/lib/systemd/system
GENERATORDIR ?= $(UNITDIR)-generators
UDEVDIR ?= $(PREFIX)/lib/udev/rules.d
SYSUSERSDIR ?= $(PREFIX)/lib/sysusers.d
INIT ?= systemd
INITDIR ?= /etc/init.d
INITNAME ?= paneld
CARGO ?= cargo
CARGO_TARGET_DIR ?= target
BUILT ?= $(CARGO_TARGET_DIR)/$(TARGET)/release
PDF ?= $(if $(TARGET),no,yes)
SHARE = target/share
# Kernel developers have an ARCH of their own in the environment.
STATIC = $(if $(filter command,$(origin ARCH)),$(ARCH))
NATIVE = $(if $(TARGET)$(STATIC),$(CARGO) run --locked --quiet --no-default-features --,$(BUILT)/panelctl)

.PHONY: all programs static share install deb
all: programs $(if $(TARGET),,share)

# The PDF reader is a program of its own, since its tables would slow the start of every command.
programs:
	$(CARGO) build --locked --release $(if $(TARGET),--target $(TARGET)) --no-default-features --features "$(FEATURES)"
ifeq ($(PDF),yes)
	$(CARGO) build --locked --release $(if $(TARGET),--target $(TARGET)) -p panelctl-pdf
endif

static:
	set -e; for arch in $(or $(STATIC),x86-64 aarch64 armhf); do \
		packaging/cross $$arch build --release; \
		built=$(CARGO_TARGET_DIR)/$$(packaging/cross $$arch target)/release; \
		install -D -t $(CARGO_TARGET_DIR)/static/$$arch $$built/panelctl $$built/paneld; \
	done

share: $(if $(TARGET)$(STATIC),,programs)
	mkdir -p $(SHARE)
	$(NATIVE) manual >$(SHARE)/panelctl.1
	$(NATIVE) completions bash >$(SHARE)/panelctl
	$(NATIVE) completions zsh >$(SHARE)/_panelctl
	$(NATIVE) completions fish >$(SHARE)/panelctl.fish

install:
	install -D -t $(DESTDIR)$(BINDIR) $(BUILT)/panelctl $(BUILT)/paneld $(wildcard $(BUILT)/panelctl-gbm $(BUILT)/panelctl-pdf)
ifeq ($(INIT),systemd)
	install -D -m 644 -t $(DESTDIR)$(UNITDIR) systemd/*.service systemd/*.socket
	install -D -m 644 -t $(DESTDIR)$(UNITDIR)/final.target.d systemd/final.target.d/panelctl.conf
	install -D -t $(DESTDIR)$(GENERATORDIR) systemd/panelctl-generator
	sed -i 's|/usr/bin/panel|$(BINDIR)/panel|' $(DESTDIR)$(UNITDIR)/paneld*.service $(DESTDIR)$(GENERATORDIR)/panelctl-generator
	install -D -m 644 -t $(DESTDIR)$(DATADIR)/panelctl systemd/after-plymouth.conf
	install -D -m 644 systemd/panelctl.sysusers $(DESTDIR)$(SYSUSERSDIR)/panelctl.conf
else ifeq ($(INIT),sysv)
	install -D packaging/sysv/paneld $(DESTDIR)$(INITDIR)/$(INITNAME)
	sed -i 's|^PATH=|&$(BINDIR):|' $(DESTDIR)$(INITDIR)/$(INITNAME)
else ifneq ($(INIT),none)
	$(error INIT is systemd, sysv or none)
endif
	install -D -m 644 -t $(DESTDIR)$(UDEVDIR) udev/*.rules
	install -D -m 644 -t $(DESTDIR)$(DATADIR)/doc/panelctl packaging/panelctl.toml docs/*.md
	install -D -m 644 -t $(DESTDIR)$(DATADIR)/doc/panelctl/examples docs/examples/*
ifneq ($(wildcard $(SHARE)/panelctl.fish),)
	install -D -m 644 -t $(DESTDIR)$(DATADIR)/man/man1 $(SHARE)/panelctl.1
	install -D -m 644 -t $(DESTDIR)$(DATADIR)/man/man8 packaging/paneld.8
	install -D -m 644 -t $(DESTDIR)$(DATADIR)/bash-completion/completions $(SHARE)/panelctl
	install -D -m 644 -t $(DESTDIR)$(DATADIR)/zsh/site-functions $(SHARE)/_panelctl
	install -D -m 644 -t $(DESTDIR)$(DATADIR)/fish/vendor_completions.d $(SHARE)/panelctl.fish
endif

ifneq ($(STATIC),)
deb: static share
	$(CARGO) deb --no-build --no-strip --variant static --target $$(packaging/cross $(STATIC) target)
else
deb: FEATURES = gbm
deb: programs share
	$(CARGO) deb --no-build --no-strip --variant $(if $(filter yes,$(PDF)),desktop,gbm) $(if $(TARGET),--target $(TARGET))
endif
