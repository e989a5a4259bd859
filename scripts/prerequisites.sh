# shellcheck shell=bash
# Installs what the build and the tests need, where it is missing. Sourced by the other scripts.

checkout=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

# Each entry is a Debian package, then a probe for it on other systems: a program, lib:NAME for
# a library that pkg-config knows, or a library's path. Botan is chosen apart, by prepare_build.
build_needs=(
    build-essential:cc
    pkg-config:pkg-config
    libssl-dev:lib:openssl
    zlib1g-dev:lib:zlib
)
test_needs=(
    postgresql:initdb
    pgbouncer:/usr/sbin/pgbouncer
    mariadb-server:/usr/sbin/mariadbd
    galera-4:/usr/lib/galera/libgalera_smm.so
    openssh-server:/usr/sbin/sshd
    openssh-client:ssh-keygen
    gnupg:gpg
    gnupg1:gpg1
    rnp:rnp
    libxml2-utils:xmllint
    sqlite3:sqlite3
    faketime:faketime
    whois:whois
    curl:curl
    jq:jq
    vsftpd:/usr/sbin/vsftpd
    nginx:/usr/sbin/nginx
    perl-base:perl
    openssl:openssl
    time:time
    shellcheck:shellcheck
)

# The arguments that make cargo use this machine's Botan. Set by prepare_build.
cargo_features=()

say() { printf '%s\n' "$*" >&2; }
die() { say "error: $*"; exit 1; }
has_program() { type -P "$1" >/dev/null; }
has_apt() { [[ -e /etc/debian_version ]] && has_program apt-get; }

as_root() {
    if ((EUID == 0)); then
        "$@"
    elif has_program sudo; then
        sudo "$@"
    else
        die "this needs root, and there is no sudo. Have it run, then try again: $*"
    fi
}

is_present() {
    local package=${1%%:*} probe=${1#*:}
    if has_apt && [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]]; then
        return 0
    fi
    case $probe in
        lib:*) pkg-config --exists "${probe#lib:}" 2>/dev/null ;;
        # Debian keeps PostgreSQL's server programs off the PATH.
        initdb) has_program initdb || compgen -G '/usr/lib/postgresql/*/bin/initdb' >/dev/null ;;
        # A compiler alone is not all of build-essential.
        cc) ! has_apt && has_program cc ;;
        *.so) [[ -e $probe ]] ;;
        *) has_program "$probe" ;;
    esac
}

update_package_lists() {
    [[ -z ${lists_updated-} ]] || return 0
    as_root apt-get update -qq >&2 || say "warning: going on with the package lists that are there"
    lists_updated=yes
}

is_available() {
    has_apt || return 1
    update_package_lists
    [[ $(LC_ALL=C apt-cache policy "$1") =~ Candidate:\ [0-9] ]]
}

# Runs as root. Debian starts a server as soon as it is installed, unless policy-rc.d forbids it.
# The tests start their own, so the system's are also kept from starting at the next boot.
install_without_services() {
    local policy=/usr/sbin/policy-rc.d package service
    # A policy that is already there is the administrator's, and stays.
    if [[ ! -e $policy ]]; then
        trap 'rm -f /usr/sbin/policy-rc.d' EXIT
        printf '#!/bin/sh\nexit 101\n' >"$policy"
        chmod 755 "$policy"
    fi
    local configuration earlier=(/etc/postgresql/*/*/start.conf)
    DEBIAN_FRONTEND=noninteractive NEEDRESTART_SUSPEND=1 \
        apt-get install -y -qq --no-install-recommends "$@" || return
    for package; do
        case $package in
            openssh-server) service=ssh ;;
            mariadb-server) service=mariadb ;;
            pgbouncer | nginx | vsftpd) service=$package ;;
            *) continue ;;
        esac
        systemctl disable --now "$service.socket" 2>/dev/null || true
        systemctl disable --now "$service.service" 2>/dev/null ||
            update-rc.d "$service" disable 2>/dev/null || true
    done
    for configuration in /etc/postgresql/*/*/start.conf; do
        if [[ -e $configuration && " ${earlier[*]} " != *" $configuration "* ]]; then
            sed -i 's/^auto$/manual/' "$configuration"
            local cluster=${configuration#/etc/postgresql/}
            cluster=${cluster%/start.conf}
            pg_ctlcluster "${cluster%/*}" "${cluster#*/}" stop 2>/dev/null || true
        fi
    done
}

install_missing() {
    local need missing=()
    for need; do
        is_present "$need" || missing+=("${need%%:*}")
    done
    ((${#missing[@]} > 0)) || return 0
    has_apt || die "install this system's equivalent of these Debian packages: ${missing[*]}"
    if ((EUID != 0)) && ! has_program sudo; then
        die "packages are missing, and there is no sudo. As root: apt-get install ${missing[*]}"
    fi
    say "Installing ${missing[*]}"
    update_package_lists
    as_root bash -c "$(declare -f install_without_services); install_without_services \"\$@\"" \
        bash "${missing[@]}" >&2
}

has_rust() {
    local found
    found=$(cd "$checkout" && cargo --version 2>/dev/null) || return 1
    found=${found#cargo }
    printf '%s\n' "$1" "${found%% *}" | sort -V -C
}

install_rust() {
    local wanted rustup_programs=${CARGO_HOME:-$HOME/.cargo}/bin
    wanted=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' "$checkout/Cargo.toml")
    has_rust "$wanted" && return 0
    # An earlier run may have installed it where this shell does not look.
    export PATH=$rustup_programs:$PATH
    has_rust "$wanted" && return 0

    if ! has_program rustup; then
        has_apt || die "Rust $wanted or later is missing. See https://rustup.rs"
        if is_available rustup; then
            install_missing rustup:rustup
        else
            install_missing curl:curl ca-certificates:/usr/sbin/update-ca-certificates
            say "Installing rustup with its official installer"
            curl --proto '=https' --tlsv1.2 -fsS https://sh.rustup.rs |
                sh -s -- -y --no-modify-path --default-toolchain none >&2
        fi
    fi
    # Chosen for this run only, so that the user's default toolchain stays as it is.
    export RUSTUP_TOOLCHAIN=$wanted
    if ! has_rust "$wanted"; then
        say "Installing Rust $wanted"
        rustup toolchain install "$wanted" --profile minimal -c clippy -c rustfmt >&2
        PATH=$(dirname "$(rustup which cargo)"):$PATH
    fi
    has_rust "$wanted" || die "cannot install Rust $wanted. See https://rustup.rs"
}

# Installs what the build needs, and any further needs that are given.
prepare_build() {
    local botan2=libbotan-2-dev:lib:botan-2 botan3=libbotan-3-dev:lib:botan-3
    local botan=$botan2
    if ! is_present $botan2; then
        if is_present $botan3 || { ! is_available libbotan-2-dev && is_available libbotan-3-dev; }; then
            botan=$botan3
            cargo_features=(--no-default-features --features botan3)
        fi
    fi
    install_missing "${build_needs[@]}" "$botan" "$@"
    install_rust
}

prepare_tests() {
    # Ubuntu has Chromium under another name.
    local browser=chromium:chromium
    if ! is_present $browser && has_apt && ! is_available chromium; then
        browser=chromium-browser:chromium-browser
    fi
    prepare_build "${test_needs[@]}" "$browser"
    [[ -n ${NOONDAY_SERVERS_DIR-} ]] || install_servers ||
        say "warning: the tests on PostgreSQL 17, MySQL and S3 will be ignored. See docs/testing.md"
}

# Debian 12 lacks PostgreSQL 17, MySQL and SeaweedFS. conda-forge has them, where that can be had.
install_servers() {
    local servers=$checkout/target/servers
    if [[ ! -x $servers/postgresql/bin/postgres || ! -x $servers/mysql/bin/mysqld ]]; then
        has_program micromamba || return
        say "Installing PostgreSQL 17 and MySQL"
        micromamba create -qy -p "$servers/postgresql" -c conda-forge postgresql=17 >&2 || return
        micromamba create -qy -p "$servers/mysql" -c conda-forge mysql-server mysql-client >&2 || return
    fi
    if [[ ! -x $servers/s3/bin/weed || ! -x $servers/s3/bin/rclone ]]; then
        has_program micromamba || return
        say "Installing SeaweedFS and rclone"
        micromamba create -qy -p "$servers/s3" -c conda-forge seaweedfs=4.18 rclone >&2 || return
    fi
    # PostgreSQL refuses to run as root, so another user must be able to reach it.
    ((EUID != 0)) || runuser -u nobody -- test -x "$servers/postgresql/bin/postgres" || return
    export NOONDAY_SERVERS_DIR=$servers
}

# Debian 12 has no cargo-deny. conda-forge's build, where that can be had, saves compiling it.
install_cargo_deny() {
    local tools=$checkout/target/tools
    export PATH=$PATH:$tools/bin
    has_program cargo-deny && return 0
    say "Installing cargo-deny"
    if has_program micromamba && micromamba create -qy -p "$tools" -c conda-forge cargo-deny >&2; then
        return 0
    fi
    cargo install --locked --debug --root "$tools" cargo-deny@0.19.0 >&2
}

# Runs a cargo command on this checkout, from any folder, with the right Botan.
run_cargo() {
    cargo "$1" --manifest-path "$checkout/Cargo.toml" --locked "${cargo_features[@]}" "${@:2}"
}
