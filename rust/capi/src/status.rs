//! Errors and panics, turned into a status and a message.

use std::cell::RefCell;
use std::ffi::{CString, c_char, c_int};
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::thread::LocalKey;

pub type Result<T> = std::result::Result<T, Failure>;

/// The statuses of `tamsa.h`, other than success.
#[derive(Clone, Copy)]
pub enum Status {
    End = -1,
    Input = 1,
    Format = 2,
    Io = 3,
    Internal = 4,
}

pub struct Failure(pub Status, pub String);

/// The reader's advice names Python's options. These are its words, and what to say instead.
const ADVICE: [(&str, &str); 3] = [
    ("salvage=True", "Opening with salvage"),
    (
        "byteorder=\"big\" or byteorder=\"little\"",
        "the byte order when opening it",
    ),
    (
        "give ns=.",
        "rewrite it with Python's traces.read(..., ns=).",
    ),
];

pub fn reworded(message: String) -> String {
    ADVICE
        .iter()
        .fold(message, |message, (old, new)| message.replace(old, new))
}

impl Failure {
    pub fn input(message: impl Into<String>) -> Self {
        Self(Status::Input, message.into())
    }

    pub fn io(name: &str, error: io::Error) -> Self {
        Self(Status::Io, format!("{name}: {error}."))
    }

    /// A failure of the codecs on the file `name`.
    pub fn of(name: &str, error: tamsa_traces::Error) -> Self {
        match error {
            tamsa_traces::Error::Format(message) => Self(Status::Format, reworded(message)),
            tamsa_traces::Error::Input(message) => Self::input(message),
            tamsa_traces::Error::Io(error) => Self::io(name, error),
        }
    }
}

/// Text that C may point at until it is replaced.
type Slot = LocalKey<RefCell<CString>>;

thread_local! {
    pub static MESSAGE: RefCell<CString> = RefCell::default();
    pub static WARNING: RefCell<CString> = RefCell::default();
}

/// What `slot` holds. In a function that runs at exit, the thread's storage may be gone.
pub fn text(slot: &'static Slot) -> *const c_char {
    slot.try_with(|held| held.borrow().as_ptr())
        .unwrap_or(c"".as_ptr())
}

pub fn keep(slot: &'static Slot, message: &str) {
    let message = CString::new(message.replace('\0', " ")).unwrap_or_default();
    let _ = slot.try_with(|held| held.replace(message));
}

/// Does `work`, and returns its status. No panic gets past this.
pub fn guard(work: impl FnOnce() -> Result<()>) -> c_int {
    let Failure(status, message) = match catch_unwind(AssertUnwindSafe(work)) {
        Ok(Ok(())) => return 0,
        Ok(Err(failure)) => failure,
        Err(panic) => {
            let reason = (panic.downcast_ref::<String>().map(String::as_str))
                .or(panic.downcast_ref::<&str>().copied());
            let reason = reason.unwrap_or("a panic");
            Failure(Status::Internal, format!("A fault in tamsa: {reason}."))
        }
    };
    keep(&MESSAGE, &message);
    status as c_int
}
