//! Keeps other programs and paging from making a sequence miss its maxima.

use nix::sys::mman::{MlockAllFlags, mlockall};
use nix::sys::resource::{Resource, getrlimit};
use nix::unistd::Uid;
use std::io;

/// Above ordinary programs, and under the kernel's interrupt threads at 50.
pub const LOOP_PRIORITY: i32 = 20;
/// The loop has to get through while a display worker fills a buffer.
pub(crate) const WORKER_PRIORITY: i32 = 19;

/// Gives the calling thread a real-time priority, or with 0 an ordinary one.
#[allow(unsafe_code)]
pub fn set_priority(priority: i32) -> io::Result<()> {
    let policy = if priority > 0 {
        libc::SCHED_FIFO
    } else {
        libc::SCHED_OTHER
    };
    // SAFETY: `sched_param` is plain integers, so zeros are valid, and it outlives the call that reads it.
    let error = unsafe {
        let mut parameters: libc::sched_param = std::mem::zeroed();
        parameters.sched_priority = priority;
        libc::pthread_setschedparam(libc::pthread_self(), policy, &parameters)
    };
    if error == 0 {
        Ok(())
    } else {
        Err(io::Error::from_raw_os_error(error))
    }
}

/// Locks each page once it has been used, so that what never runs takes no memory.
pub fn lock_memory() -> io::Result<()> {
    // Under a limit, every later mapping would count against it, and the first large one would fail.
    if getrlimit(Resource::RLIMIT_MEMLOCK)?.0 != libc::RLIM_INFINITY && !Uid::effective().is_root()
    {
        return Err(io::Error::other("RLIMIT_MEMLOCK is not unlimited"));
    }
    let on_fault = MlockAllFlags::from_bits_retain(libc::MCL_ONFAULT);
    mlockall(MlockAllFlags::MCL_CURRENT | MlockAllFlags::MCL_FUTURE | on_fault)?;
    // Root in a container has the limit too. Reserving address space shows whether it binds.
    if Vec::<u8>::new().try_reserve_exact(128 << 20).is_err() {
        nix::sys::mman::munlockall()?;
        return Err(io::Error::other("RLIMIT_MEMLOCK is too low"));
    }
    Ok(())
}
