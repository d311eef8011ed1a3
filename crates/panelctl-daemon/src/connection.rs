//! Messages ended by a NUL, over a stream that never blocks. Both buffers are bounded.

use super::host::{Interest, Stream};
use panelctl_protocol::varlink::REQUEST_LIMIT;
use std::io::ErrorKind;

/// A peer that falls this many bytes behind is dropped.
const OUTPUT_LIMIT: usize = 256 * 1024;

pub enum Received {
    Message(Vec<u8>),
    /// Part of a message; more may be waiting.
    Part,
    Nothing,
    TooLong,
}

pub struct Connection {
    stream: Box<dyn Stream>,
    input: Vec<u8>,
    output: Vec<u8>,
    interest: Interest,
    is_closed: bool,
}

impl Connection {
    pub fn new(stream: Box<dyn Stream>) -> Self {
        Self {
            stream,
            input: Vec::new(),
            output: Vec::new(),
            interest: Interest::Read,
            is_closed: false,
        }
    }

    pub fn may_change(&self) -> bool {
        self.stream.may_change()
    }

    /// Whether the peer has gone, or cannot be served.
    pub fn is_closed(&self) -> bool {
        self.is_closed
    }

    pub fn has_message(&self) -> bool {
        self.input.contains(&0)
    }

    pub fn has_output(&self) -> bool {
        !self.output.is_empty()
    }

    /// Reads once at most.
    pub fn receive(&mut self) -> Received {
        if !self.has_message() {
            let mut chunk = [0; 4096];
            match self.stream.read(&mut chunk) {
                Ok(length @ 1..) => self.input.extend(&chunk[..length]),
                outcome => {
                    self.is_closed |=
                        !outcome.is_err_and(|error| error.kind() == ErrorKind::WouldBlock);
                    return Received::Nothing;
                }
            }
        }
        let end = self.input.iter().position(|byte| *byte == 0);
        if end.unwrap_or(self.input.len()) > REQUEST_LIMIT {
            return Received::TooLong;
        }
        let Some(end) = end else {
            return Received::Part;
        };
        let mut message: Vec<u8> = self.input.drain(..=end).collect();
        message.pop();
        Received::Message(message)
    }

    /// It is written by the next [`Self::flush`].
    pub fn queue(&mut self, message: &[u8]) {
        self.output.extend(message);
    }

    pub fn flush(&mut self) {
        if self.output.is_empty() {
            return;
        }
        match self.stream.write(&self.output) {
            Ok(length) => self.output = self.output.split_off(length),
            Err(error)
                if error.kind() == ErrorKind::WouldBlock && self.output.len() <= OUTPUT_LIMIT => {}
            Err(_) => (self.output, self.is_closed) = (Vec::new(), true),
        }
    }

    pub fn set_interest(&mut self, interest: Interest) {
        if std::mem::replace(&mut self.interest, interest) != interest {
            self.is_closed |= self.stream.set_interest(interest).is_err();
        }
    }
}
