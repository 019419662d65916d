#!/bin/sh
# Makes a Debian package of an installation that is staged in WORK/root.
# Usage: deb.sh WORK VERSION OUTPUT_FOLDER
set -eu
umask 022
version=$2 architecture=$(dpkg --print-architecture)
package=$(realpath "$3")/aegis_${version}_$architecture.deb
cd "$1"

library=$(find root/usr/lib -name "libaegis.so.$version")
strip --strip-unneeded root/usr/bin/* "$library"
strip --strip-debug "$(dirname "$library")/libaegis.a"
gzip -9n root/usr/share/man/man1/*
mv root/usr/share/doc/aegis/LICENSE root/usr/share/doc/aegis/copyright

# dpkg-shlibdeps runs only beside a source package's control file.
mkdir -p debian root/DEBIAN
printf 'Source: aegis\n\nPackage: aegis\nArchitecture: any\n' >debian/control
depends=$(dpkg-shlibdeps -O --warnings=0 --ignore-missing-info root/usr/bin/* "$library")

cat >root/DEBIAN/control <<END
Package: aegis
Version: $version
Architecture: $architecture
Maintainer: The AEGIS authors
Installed-Size: $(du -sk root/usr | cut -f1)
Depends: ${depends#shlibs:Depends=}
Section: science
Priority: optional
Description: compiler and runtime for encrypted Transformer inference
 AEGIS compiles a Transformer to a plan that runs on CKKS-encrypted input, on one
 or several CPUs or GPUs. This package has the compiler, the server, the client,
 the C library and an example model.
END
echo "libaegis 0 aegis (>= $version)" >root/DEBIAN/shlibs
echo "activate-noawait ldconfig" >root/DEBIAN/triggers
(cd root && find usr -type f -exec md5sum {} + | sort -k2 >DEBIAN/md5sums)
chmod -R u=rwX,go=rX,a-s root
dpkg-deb --root-owner-group --build root "$package" >/dev/null
echo "Wrote $package"
