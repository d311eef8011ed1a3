//! An atomic KMS program that does what a test tells it, line by line. It is this executable again.

use super::storm::{Target, start_timer};
use drm::control::{AtomicCommitFlags as Flags, Device, ResourceHandle, atomic::AtomicModeReq};
use drm::control::{Event, connector, crtc, framebuffer, plane, property};
use drm::{ClientCapability, Device as _, buffer::DrmFourcc};
use nix::poll::{PollFd, PollFlags, poll};
use nix::sys::signal::SIGALRM;
use std::{
    fs::File,
    io::{self, BufRead, BufReader, Write},
    os::fd::{AsFd, AsRawFd, BorrowedFd},
    process::{Child, ChildStdout, Command, Stdio},
    time::Instant,
};

const VARIABLE: &str = "PANELCTL_LAB_CLIENT";
const REPLY: &str = "client: ";

struct Card(File);

impl AsFd for Card {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

impl drm::Device for Card {}
impl Device for Card {}

struct Output {
    connector: connector::Handle,
    crtc: crtc::Handle,
    plane: plane::Handle,
    picture: Option<framebuffer::Handle>,
}

struct Screen {
    card: Card,
    outputs: Vec<Output>,
}

/// `WIDTH HTOTAL HEIGHT VTOTAL KHZ`.
fn mode(figures: &[u32]) -> drm_ffi::drm_mode_modeinfo {
    let [width, htotal, height, vtotal] = [0, 1, 2, 3].map(|index| figures[index] as u16);
    drm_ffi::drm_mode_modeinfo {
        clock: figures[4],
        hdisplay: width,
        hsync_start: width + 16,
        hsync_end: width + 32,
        htotal,
        vdisplay: height,
        vsync_start: height + 2,
        vsync_end: height + 4,
        vtotal,
        ..Default::default()
    }
}

impl Screen {
    /// vkms has a connector, a CRTC and a primary plane for each output, in the same order.
    fn open() -> Self {
        let card = Card(
            File::options()
                .read(true)
                .write(true)
                .open("/dev/dri/card0")
                .unwrap(),
        );
        card.set_client_capability(ClientCapability::Atomic, true)
            .unwrap();
        let resources = card.resource_handles().unwrap();
        let mut planes = card.plane_handles().unwrap();
        planes.retain(|plane| {
            let kind = find(&card, *plane, "type");
            card.get_properties(*plane)
                .unwrap()
                .iter()
                .any(|pair| pair == (&kind, &1))
        });
        let mut outputs = Vec::new();
        for (index, plane) in planes.into_iter().enumerate() {
            let (connector, crtc) = (resources.connectors()[index], resources.crtcs()[index]);
            outputs.push(Output {
                connector,
                crtc,
                plane,
                picture: None,
            });
        }
        Self { card, outputs }
    }

    fn put(
        &self,
        request: &mut AtomicModeReq,
        object: impl ResourceHandle,
        values: &[(&str, u64)],
    ) {
        for (name, value) in values {
            request.add_raw_property(object.into(), find(&self.card, object, name), *value);
        }
    }

    fn put_mode(
        &mut self,
        request: &mut AtomicModeReq,
        index: usize,
        mode: drm_ffi::drm_mode_modeinfo,
    ) {
        let (width, height) = (mode.hdisplay.into(), mode.vdisplay.into());
        let buffer = self
            .card
            .create_dumb_buffer((width, height), DrmFourcc::Xrgb8888, 32)
            .unwrap();
        let picture = self.card.add_framebuffer(&buffer, 24, 32).unwrap();
        self.outputs[index].picture = Some(picture);
        let Output {
            connector,
            crtc,
            plane,
            ..
        } = self.outputs[index];
        let blob = self.card.create_property_blob(&mode).unwrap().into();
        let crtc_id = ("CRTC_ID", u32::from(crtc).into());
        self.put(request, connector, &[crtc_id]);
        self.put(request, crtc, &[("MODE_ID", blob), ("ACTIVE", 1)]);
        let (width, height) = (u64::from(width), u64::from(height));
        self.put(
            request,
            plane,
            &[crtc_id, ("FB_ID", u32::from(picture).into())],
        );
        self.put(
            request,
            plane,
            &[("SRC_W", width << 16), ("SRC_H", height << 16)],
        );
        self.put(request, plane, &[("CRTC_W", width), ("CRTC_H", height)]);
    }

    fn flip_request(&self, outputs: &[usize]) -> AtomicModeReq {
        let mut request = AtomicModeReq::new();
        for index in outputs {
            let output = &self.outputs[*index];
            let picture = u32::from(output.picture.unwrap()).into();
            self.put(&mut request, output.plane, &[("FB_ID", picture)]);
            self.put(&mut request, output.crtc, &[("ACTIVE", 1)]);
        }
        request
    }

    /// Returns the frame counter of the last event.
    fn await_events(&self, outputs: &[usize]) -> u32 {
        let mut crtcs: Vec<_> = outputs
            .iter()
            .map(|index| self.outputs[*index].crtc)
            .collect();
        let mut frame = 0;
        while !crtcs.is_empty() {
            for event in self.card.receive_events().unwrap() {
                let Event::PageFlip(flip) = event else {
                    panic!()
                };
                assert!(
                    crtcs.contains(&flip.crtc),
                    "an event that was not waited for"
                );
                crtcs.retain(|crtc| *crtc != flip.crtc);
                frame = flip.frame;
            }
        }
        frame
    }

    /// Returns how many frames were missed, and the median time of a commit in µs.
    fn animate(&self, outputs: &[usize], frames: u32, flags: Flags) -> io::Result<String> {
        let request = self.flip_request(outputs);
        let mut counters = Vec::new();
        let mut times = Vec::new();
        for _ in 0..frames {
            let request = request.clone();
            let start = Instant::now();
            self.card
                .atomic_commit(flags | Flags::PAGE_FLIP_EVENT | Flags::NONBLOCK, request)?;
            times.push(start.elapsed());
            counters.push(self.await_events(outputs));
        }
        times.sort();
        let missed = counters[counters.len() - 1] - counters[0] + 1 - frames;
        Ok(format!(
            "{missed} {:.1}",
            times[times.len() / 2].as_secs_f64() * 1e6
        ))
    }

    /// The figures are those of a legal mode. It is illegal at twice its clock.
    fn target(&self, index: usize, figures: &[u32]) -> Target {
        let Output {
            connector, crtc, ..
        } = self.outputs[index];
        let legal = mode(figures);
        let illegal = drm_ffi::drm_mode_modeinfo {
            clock: 2 * legal.clock,
            ..legal
        };
        Target {
            card: self.card.0.as_raw_fd(),
            connector: connector.into(),
            crtc: crtc.into(),
            mode_property: find(&self.card, crtc, "MODE_ID").into(),
            legal_mode: self.card.create_property_blob(&legal).unwrap().into(),
            illegal_mode: self.card.create_property_blob(&illegal).unwrap().into(),
        }
    }

    /// Returns what came as each output's out-fence, and how many descriptors are new.
    fn set_with_fences(
        &mut self,
        outputs: &[usize],
        mode: drm_ffi::drm_mode_modeinfo,
    ) -> io::Result<String> {
        let descriptors = || std::fs::read_dir("/proc/self/fd").unwrap().count();
        let before = descriptors();
        let mut request = AtomicModeReq::new();
        let mut fences = vec![-2_i32; outputs.len()];
        for (index, fence) in outputs.iter().zip(&mut fences) {
            self.put_mode(&mut request, *index, mode);
            let pointer = ("OUT_FENCE_PTR", &raw mut *fence as u64);
            self.put(&mut request, self.outputs[*index].crtc, &[pointer]);
        }
        self.card
            .atomic_commit(Flags::PAGE_FLIP_EVENT | Flags::ALLOW_MODESET, request)?;
        let name = |fence| match std::fs::read_link(format!("/proc/self/fd/{fence}")) {
            Ok(file) => file.display().to_string(),
            Err(_) => format!("{fence}"),
        };
        let names: Vec<_> = fences.into_iter().map(name).collect();
        Ok(format!("{} {}", names.join(" "), descriptors() - before))
    }

    /// `VERB OUTPUTS FIGURE...`, where the outputs are digits.
    fn obey(&mut self, line: &str) -> io::Result<String> {
        let words: Vec<&str> = line.split(' ').collect();
        let outputs: Vec<usize> = words[1]
            .bytes()
            .map(|digit| usize::from(digit - b'0'))
            .collect();
        let figures: Vec<u32> = words[2..]
            .iter()
            .map(|word| word.parse().unwrap())
            .collect();
        let with_event = Flags::PAGE_FLIP_EVENT | Flags::NONBLOCK;
        let mut request = AtomicModeReq::new();
        match words[0] {
            verb @ ("set" | "test") => {
                for index in &outputs {
                    self.put_mode(&mut request, *index, mode(&figures));
                }
                let flags = if verb == "test" {
                    Flags::TEST_ONLY
                } else {
                    with_event
                };
                self.card
                    .atomic_commit(flags | Flags::ALLOW_MODESET, request)?;
            }
            "active" => {
                for index in &outputs {
                    self.put(
                        &mut request,
                        self.outputs[*index].crtc,
                        &[("ACTIVE", figures[0].into())],
                    );
                }
                self.card
                    .atomic_commit(with_event | Flags::ALLOW_MODESET, request)?;
            }
            "flip" => self
                .card
                .atomic_commit(with_event, self.flip_request(&outputs))?,
            "await" => drop(self.await_events(&outputs)),
            "animate" => return self.animate(&outputs, figures[0], Flags::empty()),
            "animate-allowing-mode-sets" => {
                return self.animate(&outputs, figures[0], Flags::ALLOW_MODESET);
            }
            "modes" => {
                let info = self
                    .card
                    .get_connector(self.outputs[outputs[0]].connector, true)?;
                let clocks: Vec<_> = info
                    .modes()
                    .iter()
                    .map(|mode| mode.clock().to_string())
                    .collect();
                return Ok(clocks.join(" "));
            }
            "storm" => return Ok(self.target(outputs[0], &figures[1..]).storm(figures[0])),
            "timer" => std::mem::forget(start_timer(SIGALRM)),
            "set-with-fences" => return self.set_with_fences(&outputs, mode(&figures)),
            "has-events" => {
                let mut fds = [PollFd::new(self.card.as_fd(), PollFlags::POLLIN)];
                return Ok(poll(&mut fds, 0_u8)?.to_string());
            }
            "fork" => {
                // SAFETY: the only other thread is the test harness's, which waits and holds no lock.
                #[allow(unsafe_code)]
                let is_parent = unsafe { nix::unistd::fork() }?.is_parent();
                if is_parent {
                    std::process::exit(0);
                }
            }
            "pid" => return Ok(std::process::id().to_string()),
            other => panic!("{other}"),
        }
        Ok("ok".into())
    }
}

fn find(card: &Card, object: impl ResourceHandle, name: &str) -> property::Handle {
    let properties = card.get_properties(object).unwrap();
    let mut handles = properties.iter().map(|(handle, _)| *handle);
    handles
        .find(|handle| card.get_property(*handle).unwrap().name().to_bytes() == name.as_bytes())
        .unwrap()
}

/// A test that starts a [`Client`] calls this first. In the client it does not return.
pub fn serve_if_asked() {
    if std::env::var_os(VARIABLE).is_none() {
        return;
    }
    let mut screen = Screen::open();
    for line in io::stdin().lines() {
        let reply = screen
            .obey(&line.unwrap())
            .unwrap_or_else(|error| format!("{:?}", error.kind()));
        // `println!` would go to the test harness.
        io::stdout()
            .write_all(format!("{REPLY}{reply}\n").as_bytes())
            .unwrap();
    }
    std::process::exit(0);
}

pub struct Client {
    pub process: Child,
    replies: BufReader<ChildStdout>,
}

impl Client {
    /// `prefix` is `panelctl run --`, or nothing.
    pub fn start(prefix: &str) -> Self {
        let mut process = Command::new("sh")
            .args(["-c", &format!("exec {prefix} \"$@\""), "sh"])
            .args(std::env::args())
            .env(VARIABLE, "1")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let replies = BufReader::new(process.stdout.take().unwrap());
        Self { process, replies }
    }

    pub fn tell(&mut self, line: &str) {
        writeln!(self.process.stdin.as_ref().unwrap(), "{line}").unwrap();
    }

    #[track_caller]
    pub fn reply(&mut self) -> String {
        let mut lines = (&mut self.replies).lines().map(Result::unwrap);
        lines
            .find_map(|line| Some(line.split_once(REPLY)?.1.into()))
            .expect("the client has ended")
    }

    #[track_caller]
    pub fn ask(&mut self, line: &str) -> String {
        self.tell(line);
        self.reply()
    }

    /// A commit, and the wait for its events.
    #[track_caller]
    pub fn commit(&mut self, line: &str) {
        assert_eq!(self.ask(line), "ok", "{line}");
        assert_eq!(
            self.ask(&format!("await {}", line.split(' ').nth(1).unwrap())),
            "ok"
        );
    }

    #[track_caller]
    pub fn quit(mut self) {
        drop(self.process.stdin.take());
        assert!(self.process.wait().unwrap().success());
    }
}
