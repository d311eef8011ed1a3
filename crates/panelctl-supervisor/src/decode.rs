//! Turns a trapped `ioctl` into a [`Call`]. It reads the caller's memory, and does nothing else.
//!
//! The structures have the same offsets in 32-bit and 64-bit programs.

use drm_ffi::{
    DRM_MODE_ATOMIC_ALLOW_MODESET, DRM_MODE_ATOMIC_TEST_ONLY, DRM_MODE_PAGE_FLIP_EVENT,
    drm_mode_modeinfo,
};
use nix::errno::Errno;
use panelctl_hw::seccomp::drm::Assignment;

const SET_MASTER: u8 = 0x1e;
const DROP_MASTER: u8 = 0x1f;
const WAIT_VBLANK: u8 = 0x3a;
const SETCRTC: u8 = 0xa2;
const GETCONNECTOR: u8 = 0xa7;
const SETPROPERTY: u8 = 0xab;
const RMFB: u8 = 0xaf;
const PAGE_FLIP: u8 = 0xb0;
const SETPLANE: u8 = 0xb7;
const OBJ_SETPROPERTY: u8 = 0xba;
const ATOMIC: u8 = 0xbc;

/// The numbers of the DRM calls that the filter traps.
pub const TRAPPED: [u8; 11] = [
    ATOMIC,
    PAGE_FLIP,
    RMFB,
    SETPLANE,
    WAIT_VBLANK,
    SETCRTC,
    GETCONNECTOR,
    SETPROPERTY,
    OBJ_SETPROPERTY,
    SET_MASTER,
    DROP_MASTER,
];

/// Far more than any card has. It bounds the memory and the time that one call can take.
const MOST_ENTRIES: u64 = 16_384;

const MODE_SIZE: usize = size_of::<drm_mode_modeinfo>();

pub trait Memory {
    fn read(&self, address: u64, bytes: &mut [u8]) -> Result<(), Errno>;

    fn read_two(&self, addresses: [u64; 2], [first, second]: [&mut [u8]; 2]) -> Result<(), Errno> {
        self.read(addresses[0], first)?;
        self.read(addresses[1], second)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Commit {
    pub flags: u32,
    pub user_data: u64,
    pub assignments: Vec<Assignment>,
}

impl Commit {
    /// One that asks for no event.
    pub fn new(flags: u32, assignments: Vec<Assignment>) -> Self {
        Self {
            flags,
            user_data: 0,
            assignments,
        }
    }

    pub fn has(&self, flag: u32) -> bool {
        self.flags & flag != 0
    }

    pub(crate) fn wants_event(&self) -> bool {
        self.has(DRM_MODE_PAGE_FLIP_EVENT)
    }

    pub fn is_test(&self) -> bool {
        self.has(DRM_MODE_ATOMIC_TEST_ONLY)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SetCrtc {
    pub crtc: u32,
    pub framebuffer: u32,
    pub origin: (u32, u32),
    pub connectors: Vec<u32>,
    pub mode: Option<drm_mode_modeinfo>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Flip {
    pub crtc: u32,
    pub framebuffer: u32,
    /// The user data of the event, if one is asked for.
    pub event: Option<u64>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SetPlane {
    pub plane: u32,
    pub crtc: u32,
    pub framebuffer: u32,
    /// X, Y, width and height on the CRTC. The first two are signed.
    pub target: [u32; 4],
    /// The same in the framebuffer, in 16.16 fixed point.
    pub source: [u32; 4],
}

/// An array of the caller's that the kernel fills if it is long enough.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Room {
    pub address: u64,
    pub entries: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct GetConnector {
    pub connector: u32,
    pub encoders: Room,
    pub modes: Room,
    pub properties: Room,
    pub values: Room,
    /// An output. It tells a structure that has been answered from a new one.
    pub connection: u32,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Call {
    Atomic(Commit),
    SetCrtc(SetCrtc),
    SetProperty(Assignment),
    Flip(Flip),
    SetPlane(SetPlane),
    /// For a vblank that has yet to come, on the CRTC of this index.
    WaitVblank {
        pipe: u32,
    },
    RemoveFramebuffer(u32),
    GetConnector(GetConnector),
    SetMaster,
    DropMaster,
    /// Nothing that concerns a panel.
    Other,
}

impl Call {
    pub(crate) fn wants_event(&self) -> bool {
        match self {
            Call::Atomic(commit) => commit.wants_event(),
            Call::Flip(flip) => flip.event.is_some(),
            _ => false,
        }
    }

    pub(crate) fn changes_the_screen(&self) -> bool {
        match self {
            Call::Atomic(commit) => !commit.is_test(),
            Call::SetCrtc(_) | Call::SetProperty(_) | Call::Flip(_) | Call::SetPlane(_) => true,
            _ => false,
        }
    }
}

/// A structure's bytes, with its fields by offset.
struct Fields<const SIZE: usize>([u8; SIZE]);

impl<const SIZE: usize> Fields<SIZE> {
    fn read(memory: &impl Memory, address: u64) -> Result<Self, Errno> {
        let mut bytes = [0; SIZE];
        memory.read(address, &mut bytes)?;
        Ok(Self(bytes))
    }

    fn bytes<const N: usize>(&self, offset: usize) -> [u8; N] {
        std::array::from_fn(|index| self.0[offset + index])
    }

    fn u16(&self, offset: usize) -> u16 {
        u16::from_ne_bytes(self.bytes(offset))
    }

    fn u32(&self, offset: usize) -> u32 {
        u32::from_ne_bytes(self.bytes(offset))
    }

    fn u64(&self, offset: usize) -> u64 {
        u64::from_ne_bytes(self.bytes(offset))
    }
}

fn room_for<const N: usize>(entries: u64) -> Result<Vec<[u8; N]>, Errno> {
    if entries > MOST_ENTRIES {
        return Err(Errno::E2BIG);
    }
    Ok(vec![[0; N]; entries as usize])
}

/// The entries of two arrays of one length, side by side.
fn pairs<const N: usize>(
    memory: &impl Memory,
    addresses: [u64; 2],
    entries: u64,
) -> Result<impl Iterator<Item = (u32, [u8; N])>, Errno> {
    let mut ids = room_for(entries)?;
    let mut values = room_for(entries)?;
    if entries > 0 {
        memory.read_two(
            addresses,
            [ids.as_flattened_mut(), values.as_flattened_mut()],
        )?;
    }
    Ok(ids.into_iter().map(u32::from_ne_bytes).zip(values))
}

pub(crate) fn mode_from_bytes(bytes: [u8; MODE_SIZE]) -> drm_mode_modeinfo {
    let fields = Fields(bytes);
    drm_mode_modeinfo {
        clock: fields.u32(0),
        hdisplay: fields.u16(4),
        hsync_start: fields.u16(6),
        hsync_end: fields.u16(8),
        htotal: fields.u16(10),
        hskew: fields.u16(12),
        vdisplay: fields.u16(14),
        vsync_start: fields.u16(16),
        vsync_end: fields.u16(18),
        vtotal: fields.u16(20),
        vscan: fields.u16(22),
        vrefresh: fields.u32(24),
        flags: fields.u32(28),
        type_: fields.u32(32),
        name: fields.bytes(36).map(|byte| byte as _),
    }
}

pub(crate) fn mode_to_bytes(mode: &drm_mode_modeinfo) -> Vec<u8> {
    let mut bytes = mode.clock.to_ne_bytes().to_vec();
    for figure in [
        mode.hdisplay,
        mode.hsync_start,
        mode.hsync_end,
        mode.htotal,
        mode.hskew,
        mode.vdisplay,
        mode.vsync_start,
        mode.vsync_end,
        mode.vtotal,
        mode.vscan,
    ] {
        bytes.extend(figure.to_ne_bytes());
    }
    for word in [mode.vrefresh, mode.flags, mode.type_] {
        bytes.extend(word.to_ne_bytes());
    }
    bytes.extend(mode.name.iter().flat_map(|letter| letter.to_ne_bytes()));
    bytes
}

fn atomic(memory: &impl Memory, fields: &Fields<56>) -> Result<Commit, Errno> {
    let objects: Vec<_> = pairs(
        memory,
        [fields.u64(8), fields.u64(16)],
        fields.u32(4).into(),
    )?
    .map(|(object, count)| (object, u32::from_ne_bytes(count)))
    .collect();
    let total = objects.iter().map(|(_, count)| u64::from(*count)).sum();
    let mut properties = pairs(memory, [fields.u64(24), fields.u64(32)], total)?;
    let mut assignments = Vec::with_capacity(total as usize);
    for (object, count) in objects {
        for (property, value) in properties.by_ref().take(count as usize) {
            assignments.push(Assignment {
                object,
                property,
                value: u64::from_ne_bytes(value),
            });
        }
    }
    Ok(Commit {
        flags: fields.u32(0),
        user_data: fields.u64(48),
        assignments,
    })
}

fn set_crtc(memory: &impl Memory, address: u64) -> Result<SetCrtc, Errno> {
    let fields = Fields::<104>::read(memory, address)?;
    let has_mode = fields.u32(32) != 0;
    let mut connectors = room_for(fields.u32(8).into())?;
    if !connectors.is_empty() {
        memory.read(fields.u64(0), connectors.as_flattened_mut())?;
    }
    Ok(SetCrtc {
        connectors: connectors.into_iter().map(u32::from_ne_bytes).collect(),
        crtc: fields.u32(12),
        framebuffer: fields.u32(16),
        origin: (fields.u32(20), fields.u32(24)),
        mode: has_mode.then(|| mode_from_bytes(fields.bytes(36))),
    })
}

fn get_connector(memory: &impl Memory, address: u64) -> Result<GetConnector, Errno> {
    let fields = Fields::<80>::read(memory, address)?;
    let room = |pointer, count| Room {
        address: fields.u64(pointer),
        entries: fields.u32(count),
    };
    Ok(GetConnector {
        encoders: room(0, 40),
        modes: room(8, 32),
        properties: room(16, 36),
        values: room(24, 36),
        connector: fields.u32(48),
        connection: fields.u32(60),
    })
}

fn wait_vblank(memory: &impl Memory, address: u64) -> Result<Call, Errno> {
    const RELATIVE: u32 = 1;
    const PIPE_MASK: u32 = 0x3e;
    const SECONDARY: u32 = 0x2000_0000;
    let fields = Fields::<8>::read(memory, address)?;
    let kind = fields.u32(0);
    // This form only asks for the time of the last vblank.
    if kind & RELATIVE != 0 && fields.u32(4) == 0 {
        return Ok(Call::Other);
    }
    let pipe = match (kind & PIPE_MASK) >> 1 {
        0 => u32::from(kind & SECONDARY != 0),
        pipe => pipe,
    };
    Ok(Call::WaitVblank { pipe })
}

pub fn decode(request: u32, address: u64, memory: &impl Memory) -> Result<Call, Errno> {
    Ok(match request as u8 {
        ATOMIC => Call::Atomic(atomic(memory, &Fields::read(memory, address)?)?),
        SETCRTC => Call::SetCrtc(set_crtc(memory, address)?),
        GETCONNECTOR => Call::GetConnector(get_connector(memory, address)?),
        WAIT_VBLANK => wait_vblank(memory, address)?,
        SETPROPERTY | OBJ_SETPROPERTY => {
            let fields = Fields::<16>::read(memory, address)?;
            Call::SetProperty(Assignment {
                value: fields.u64(0),
                property: fields.u32(8),
                object: fields.u32(12),
            })
        }
        PAGE_FLIP => {
            let fields = Fields::<24>::read(memory, address)?;
            let wants_event = fields.u32(8) & DRM_MODE_PAGE_FLIP_EVENT != 0;
            Call::Flip(Flip {
                crtc: fields.u32(0),
                framebuffer: fields.u32(4),
                event: wants_event.then(|| fields.u64(16)),
            })
        }
        SETPLANE => {
            let fields = Fields::<48>::read(memory, address)?;
            Call::SetPlane(SetPlane {
                plane: fields.u32(0),
                crtc: fields.u32(4),
                framebuffer: fields.u32(8),
                target: [16, 20, 24, 28].map(|offset| fields.u32(offset)),
                // This structure has the source's height before its width.
                source: [32, 36, 44, 40].map(|offset| fields.u32(offset)),
            })
        }
        RMFB => Call::RemoveFramebuffer(Fields::<4>::read(memory, address)?.u32(0)),
        SET_MASTER => Call::SetMaster,
        DROP_MASTER => Call::DropMaster,
        _ => Call::Other,
    })
}

/// Whether this call will not start, stop or retime video. It reads little, since it is asked for every frame.
///
/// The kernel itself sees to that, except in a commit that allows a mode set. There `is_only_a_frame` decides.
pub fn sets_no_mode(
    request: u32,
    address: u64,
    memory: &impl Memory,
    is_only_a_frame: impl FnOnce(&Commit) -> bool,
) -> bool {
    match request as u8 {
        PAGE_FLIP | WAIT_VBLANK => true,
        ATOMIC => Fields::read(memory, address).is_ok_and(|fields| {
            fields.u32(0) & DRM_MODE_ATOMIC_ALLOW_MODESET == 0
                || atomic(memory, &fields).is_ok_and(|commit| is_only_a_frame(&commit))
        }),
        _ => false,
    }
}

/// Memory in which an address is an index, for tests and the fuzzer.
impl Memory for &[u8] {
    fn read(&self, address: u64, bytes: &mut [u8]) -> Result<(), Errno> {
        let start = usize::try_from(address).map_err(|_| Errno::EFAULT)?;
        let found = self.get(start..).and_then(|rest| rest.get(..bytes.len()));
        bytes.copy_from_slice(found.ok_or(Errno::EFAULT)?);
        Ok(())
    }
}

#[cfg(test)]
mod tests;
