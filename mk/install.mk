# Installing and packaging; see docs/installing.md.
.PHONY: installable install uninstall dist deb test-install
PREFIX ?= /usr/local
# The pkg-config file needs it absolute, and not every shell expands the ~ of PREFIX=~/.local.
override PREFIX := $(patsubst ~/%,$(HOME)/%,$(PREFIX))
override PREFIX := $(if $(filter-out /%,$(firstword $(PREFIX))),$(CURDIR)/)$(PREFIX)
BINDIR ?= $(PREFIX)/bin
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
DATADIR ?= $(PREFIX)/share

MANUALS := $(PROGRAMS:$(BUILD)/bin/%=$(BUILD)/man/%.1)
COMPLETIONS := $(PROGRAMS:$(BUILD)/bin/%=$(BUILD)/completions/%)
installable: programs library $(MANUALS) $(COMPLETIONS)

$(BUILD)/man/%.1: $(BUILD)/bin/% packaging/manual.sh packaging/manual.awk
	@mkdir -p $(@D)
	packaging/manual.sh $< > $@

$(BUILD)/completions/%: packaging/completion.bash
	@mkdir -p $(@D)
	cp $< $@

# Calls $(1) with a mode, a folder and its files, for all that is installed as it stands.
define for_each_file
$(call $(1),755,$(BINDIR),$(PROGRAMS))
$(call $(1),644,$(LIBDIR),$(SHARED_LIBRARY) $(STATIC_LIBRARY))
$(call $(1),644,$(INCLUDEDIR),runtime/library/aegis.h)
$(call $(1),644,$(DATADIR)/man/man1,$(MANUALS))
$(call $(1),644,$(DATADIR)/bash-completion/completions,$(COMPLETIONS))
$(call $(1),644,$(DATADIR)/aegis/examples,$(wildcard examples/*.c))
$(call $(1),644,$(DATADIR)/aegis/models,$(wildcard $(addprefix dsl/models/*.,aegis yaml md)))
$(call $(1),644,$(DATADIR)/aegis/models/sentiment,$(wildcard dsl/models/sentiment/*))
$(call $(1),644,$(DATADIR)/doc/aegis,$(wildcard README.md) LICENSE)
$(call $(1),644,$(DATADIR)/doc/aegis/docs,$(wildcard docs/*.*))
endef
put = install -D -m $(1) -t "$(DESTDIR)$(2)" $(3)
remove = rm -f $(foreach file,$(notdir $(3)),"$(DESTDIR)$(2)/$(file)")

# Outside /usr, a run path lets a program find the library with no further set-up.
escaped = $(subst $() ,\ ,$(1))
under_prefix = $(call escaped,$(subst ^,,$(subst ^$(PREFIX)/,$${prefix}/,^$(1))))
PKG_CONFIG_LINES = 'prefix=$(call escaped,$(PREFIX))' \
	'libdir=$(call under_prefix,$(LIBDIR))' 'includedir=$(call under_prefix,$(INCLUDEDIR))' '' \
	'Name: aegis' 'Description: Runs compiled Transformers on encrypted input' \
	'Version: $(VERSION)' 'Cflags: -I$${includedir}' \
	'Libs: -L$${libdir} $(if $(filter-out /usr,$(PREFIX)),-Wl$(comma)-rpath$(comma)$${libdir} )-laegis' \
	'Libs.private: $(LIBRARY_LDLIBS)'

install: deps-build
	$(MAKE) $(PARALLEL) installable
	$(call for_each_file,put)
	ln -sf $(notdir $(SHARED_LIBRARY)) "$(DESTDIR)$(LIBDIR)/$(SONAME)"
	ln -sf $(SONAME) "$(DESTDIR)$(LIBDIR)/libaegis.so"
	printf '%s\n' $(PKG_CONFIG_LINES) | \
		install -D -m 644 /dev/stdin "$(DESTDIR)$(LIBDIR)/pkgconfig/aegis.pc"
	echo "Installed AEGIS $(VERSION) under $(DESTDIR)$(PREFIX)"

uninstall:
	$(call for_each_file,remove)
	$(call remove,,$(LIBDIR),$(SONAME) libaegis.so)
	$(call remove,,$(LIBDIR)/pkgconfig,aegis.pc)
	for folder in "$(DESTDIR)$(DATADIR)/aegis" "$(DESTDIR)$(DATADIR)/doc/aegis"; do \
		[ ! -d "$$folder" ] || find "$$folder" -type d -empty -delete; \
	done
	echo "Removed AEGIS from $(DESTDIR)$(PREFIX)"

# By name and not by git, which an unpacked tarball lacks.
TARBALL := $(BUILD)/aegis-$(VERSION).tar.gz
DISTRIBUTED := $(FOLDERS) docs examples mk packaging scripts tests .ci .clang-format .clang-tidy \
	.gitignore LICENSE Makefile pyproject.toml $(wildcard README.md)
dist:
	mkdir -p $(BUILD)
	tar -czf $(TARBALL) --sort=name --owner=0 --group=0 --numeric-owner \
		--exclude=__pycache__ --exclude=secret.key \
		--transform='s,^,aegis-$(VERSION)/,S' $(DISTRIBUTED)
	echo "Wrote $(TARBALL)"

deb: deps-deb
	rm -rf $(BUILD)/deb
	$(MAKE) install DESTDIR="$(abspath $(BUILD))/deb/root" PREFIX=/usr \
		LIBDIR=/usr/lib/$$(dpkg-architecture -qDEB_HOST_MULTIARCH)
	packaging/deb.sh $(BUILD)/deb $(VERSION) $(BUILD)

PARAMS ?= toy
test-install: deps-deb
	$(MAKE) dist deb
	MAKE="$(MAKE)" tests/install/check.sh $(BUILD) $(VERSION) $(PARAMS)
