//! The classic BPF program that picks display calls out of all system calls.

use crate::linux::new_fd;
use libc::{
    BPF_ABS, BPF_ALU, BPF_AND, BPF_JEQ, BPF_JMP, BPF_K, BPF_LD, BPF_RET, BPF_W, sock_filter,
};
use nix::errno::Errno;
use std::mem::offset_of;
use std::os::fd::OwnedFd;

/// `AUDIT_ARCH_*` and the number of `ioctl` there. All are little-endian. Every build has them
/// all, since a 64-bit kernel runs 32-bit programs too.
const IOCTLS: [(u32, u32); 6] = [
    (0xc000_003e, 16),          // x86-64
    (0xc000_003e, 0x4000_0202), // x32
    (0x4000_0003, 54),          // i386
    (0xc000_00b7, 29),          // aarch64
    (0x4000_0028, 54),          // arm
    (0xc000_00f3, 29),          // riscv64
];

const ARCH: usize = offset_of!(libc::seccomp_data, arch);
const NUMBER: usize = offset_of!(libc::seccomp_data, nr);
const REQUEST: usize = offset_of!(libc::seccomp_data, args) + size_of::<u64>();

fn statement(code: u32, k: u32) -> sock_filter {
    sock_filter {
        code: code as u16,
        jt: 0,
        jf: 0,
        k,
    }
}

fn load(offset: usize) -> sock_filter {
    statement(BPF_LD | BPF_W | BPF_ABS, offset as u32)
}

fn skip(value: u32, if_equal: usize, otherwise: usize) -> sock_filter {
    sock_filter {
        jt: if_equal as u8,
        jf: otherwise as u8,
        ..statement(BPF_JMP | BPF_JEQ | BPF_K, value)
    }
}

/// Requests are matched by type and number alone, since their size differs between 32 and 64 bits.
fn program(requests: &[u16]) -> Vec<sock_filter> {
    let allow = statement(BPF_RET | BPF_K, libc::SECCOMP_RET_ALLOW);
    let mut program = Vec::new();
    for (index, (arch, ioctl)) in IOCTLS.into_iter().enumerate() {
        let to_requests = (IOCTLS.len() - 1 - index) * 4 + 1;
        program.extend([
            load(ARCH),
            skip(arch, 0, 2),
            load(NUMBER),
            skip(ioctl, to_requests, 0),
        ]);
    }
    program.extend([
        allow,
        load(REQUEST),
        statement(BPF_ALU | BPF_AND | BPF_K, 0xffff),
    ]);
    for (index, request) in requests.iter().enumerate() {
        program.push(skip((*request).into(), requests.len() - index, 0));
    }
    program.extend([
        allow,
        statement(BPF_RET | BPF_K, libc::SECCOMP_RET_USER_NOTIF),
    ]);
    program
}

/// Traps these `ioctl` requests in this thread and all that it starts, and returns the listener.
/// `no_new_privs` is set only if the kernel demands it, which it does without CAP_SYS_ADMIN.
pub fn install(requests: &[u16]) -> Result<OwnedFd, Errno> {
    let mut program = program(requests);
    let program = libc::sock_fprog {
        len: program.len() as u16,
        filter: program.as_mut_ptr(),
    };
    // Without SPEC_ALLOW, kernels before 5.16 slow the program down with sandbox mitigations.
    let flags = libc::SECCOMP_FILTER_FLAG_NEW_LISTENER | libc::SECCOMP_FILTER_FLAG_SPEC_ALLOW;
    let operation = libc::SECCOMP_SET_MODE_FILTER;
    // SAFETY: `program` points to as many instructions as it says, and outlives the call, which makes a descriptor.
    let attempt =
        || unsafe { new_fd(libc::syscall(libc::SYS_seccomp, operation, flags, &program)) };
    match attempt() {
        Err(Errno::EACCES) => nix::sys::prctl::set_no_new_privs().and_then(|()| attempt()),
        outcome => outcome,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn is_trapped(arch: u32, number: u32, request: u32) -> bool {
        let program = program(&[0x64a2, 0x64bc]);
        let mut next = 0;
        let mut register = 0;
        loop {
            let sock_filter { code, jt, jf, k } = program[next];
            next += 1;
            match (u32::from(code) & 7, k as usize) {
                (BPF_LD, ARCH) => register = arch,
                (BPF_LD, NUMBER) => register = number,
                (BPF_LD, REQUEST) => register = request,
                (BPF_ALU, _) => register &= k,
                (BPF_JMP, _) => next += usize::from(if register == k { jt } else { jf }),
                (BPF_RET, _) => return k == libc::SECCOMP_RET_USER_NOTIF,
                other => panic!("{other:?}"),
            }
        }
    }

    #[test]
    fn only_the_named_drm_calls_are_trapped_on_each_architecture() {
        for (arch, ioctl) in IOCTLS {
            assert!(is_trapped(arch, ioctl, 0xc068_64a2));
            assert!(is_trapped(arch, ioctl, 0xc038_64bc));
            assert!(!is_trapped(arch, ioctl, 0xc020_64b2));
            assert!(!is_trapped(arch, ioctl, 0xc038_56bc));
            assert!(!is_trapped(arch, ioctl + 1, 0xc038_64bc));
        }
        // 54 is `ioctl` on i386, and `setsockopt` on x86-64.
        assert!(!is_trapped(0xc000_003e, 54, 0xc038_64bc));
    }
}
