//! Gives a test the daemon's log. Each test has a thread of its own, and gets only that thread's lines.

use std::cell::RefCell;

type Reader = Box<dyn FnMut(String)>;

thread_local!(static READER: RefCell<Option<Reader>> = const { RefCell::new(None) });

struct Logger;

impl log::Log for Logger {
    fn enabled(&self, _: &log::Metadata) -> bool {
        true
    }

    fn log(&self, record: &log::Record) {
        READER.with_borrow_mut(|reader| {
            if let Some(reader) = reader {
                reader(record.args().to_string());
            }
        });
    }

    fn flush(&self) {}
}

pub fn pass_to(reader: impl FnMut(String) + 'static) {
    READER.set(Some(Box::new(reader)));
    if log::set_logger(&Logger).is_ok() {
        log::set_max_level(log::LevelFilter::Info);
    }
}
