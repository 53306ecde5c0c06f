//! The C library. `include/tamsa.h` is its contract, and says what each function does.
//!
//! This file alone follows C's pointers. It checks them for null, and relies on the caller only
//! for what cannot be checked: that a string ends, and that an array is as long as is stated.
//! A pointer to one value arrives as an `Option` of a reference, which has the same layout.

// The header is the documentation, and its rules are the conditions of safety.
#![allow(missing_docs, clippy::missing_safety_doc)]

mod handles;
mod header;
mod input;
mod output;
mod status;

use std::ffi::{CStr, OsStr, c_char, c_int};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::{ptr, slice};

use tamsa_traces::{ByteOrder, Header, Options};

use handles::{Handle, Open};
use input::Input;
use output::Output;
use status::{Failure, MESSAGE, Result, Status, WARNING, guard};

const BIG_ENDIAN: c_int = 1;
const LITTLE_ENDIAN: c_int = 2;
const NATIVE: c_int = 4;
const SALVAGE: c_int = 8;

fn given<T>(name: &str, pointer: Option<T>) -> Result<T> {
    pointer.ok_or_else(|| Failure::input(format!("{name} is NULL.")))
}

fn natural(name: &str, value: i64) -> Result<u64> {
    u64::try_from(value).map_err(|_| Failure::input(format!("{name} is negative ({value}).")))
}

unsafe fn string<'a>(name: &str, pointer: *const c_char) -> Result<&'a CStr> {
    // SAFETY: it is not null, and the caller promises that it ends in a zero.
    let text = (!pointer.is_null()).then(|| unsafe { CStr::from_ptr(pointer) });
    given(name, text)
}

/// The byte order that `flags` ask for. `others` are the further flags that are allowed.
fn order_in(flags: c_int, others: c_int) -> Result<Option<ByteOrder>> {
    match flags & !others {
        0 => Ok(None),
        BIG_ENDIAN => Ok(Some(ByteOrder::Big)),
        LITTLE_ENDIAN => Ok(Some(ByteOrder::Little)),
        NATIVE => Ok(Some(ByteOrder::NATIVE)),
        _ => Err(Failure::input(format!(
            "flags is {flags}, which has two byte orders, or a flag that does not apply."
        ))),
    }
}

/// Gives `file` the handle of what `open` makes of a path, or of none for "-".
unsafe fn start(
    path: *const c_char,
    file: Option<&mut *mut Handle>,
    open: impl FnOnce(Option<&Path>) -> Result<Open>,
) -> c_int {
    guard(|| {
        let file = given("file", file)?;
        *file = ptr::null_mut();
        // SAFETY: the caller's promise is passed on.
        let path = match unsafe { string("path", path) }?.to_bytes() {
            b"" => return Err(Failure::input("The path is empty.")),
            b"-" => None,
            bytes => Some(Path::new(OsStr::from_bytes(bytes))),
        };
        *file = handles::add(open(path)?);
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn tamsa_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

#[unsafe(no_mangle)]
pub extern "C" fn tamsa_message() -> *const c_char {
    status::text(&MESSAGE)
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn tamsa_traces_open(
    path: *const c_char,
    flags: c_int,
    file: Option<&mut *mut Handle>,
) -> c_int {
    let open = |path: Option<&Path>| {
        let options = Options {
            order: order_in(flags, SALVAGE)?,
            salvage: flags & SALVAGE != 0,
            ..Options::default()
        };
        Ok(Open::Input(Box::new(Input::open(path, options)?)))
    };
    // SAFETY: the caller's promise is passed on.
    unsafe { start(path, file, open) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn tamsa_traces_create(
    path: *const c_char,
    flags: c_int,
    file: Option<&mut *mut Handle>,
) -> c_int {
    let create = |path: Option<&Path>| {
        let order = order_in(flags, 0)?.unwrap_or(ByteOrder::Big);
        Ok(Open::Output(Output::create(path, order)?))
    };
    // SAFETY: the caller's promise is passed on.
    unsafe { start(path, file, create) }
}

#[unsafe(no_mangle)]
pub extern "C" fn tamsa_traces_close(file: *mut Handle) -> c_int {
    guard(|| handles::close(file, Output::finish))
}

#[unsafe(no_mangle)]
pub extern "C" fn tamsa_traces_discard(file: *mut Handle) -> c_int {
    guard(|| handles::close(file, Output::discard))
}

/// Does `work` on an open file, and stores its answer in the argument called `name`.
fn ask<T>(
    file: *mut Handle,
    name: &str,
    answer: Option<&mut T>,
    work: impl FnOnce(&mut Open) -> Result<T>,
) -> c_int {
    guard(|| {
        let answer = given(name, answer)?;
        *answer = handles::with(file, work)?;
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn tamsa_traces_byteorder(file: *mut Handle, order: Option<&mut c_int>) -> c_int {
    ask(file, "order", order, |open| {
        let order = match open {
            Open::Input(input) => input.order(),
            Open::Output(output) => output.order,
        };
        Ok(match order {
            ByteOrder::Big => BIG_ENDIAN,
            ByteOrder::Little => LITTLE_ENDIAN,
        })
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn tamsa_traces_count(file: *mut Handle, count: Option<&mut i64>) -> c_int {
    ask(file, "count", count, |open| match open {
        Open::Input(input) => Ok(input.count()? as i64),
        Open::Output(output) => Ok(output.count() as i64),
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn tamsa_traces_length(
    file: *mut Handle,
    index: i64,
    ns: Option<&mut i64>,
) -> c_int {
    ask(file, "ns", ns, |open| {
        let index = natural("index", index)?;
        match open {
            Open::Input(input) => Ok(input.length(index)? as i64),
            Open::Output(output) => match output.ns {
                Some(ns) if index < output.count() => Ok(ns as i64),
                _ => Err(Failure(
                    Status::End,
                    format!("{} has no trace {} yet.", output.name, index + 1),
                )),
            },
        }
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn tamsa_traces_read(
    file: *mut Handle,
    index: i64,
    header: Option<&mut Header>,
    samples: *mut f32,
    capacity: i64,
    mut ns: Option<&mut i64>,
) -> c_int {
    let read = |open: &mut Open| {
        let input = match open {
            Open::Input(input) => input,
            Open::Output(Output { name, .. }) => {
                return Err(Failure::input(format!("{name} is open for writing.")));
            }
        };
        let (index, capacity) = (natural("index", index)?, natural("capacity", capacity)?);
        // Reading can show that lengths vary, after which the trace's true one is known.
        loop {
            let length = input.length(index)?;
            if let Some(ns) = &mut ns {
                **ns = length as i64;
            }
            let room = if samples.is_null() {
                &mut []
            } else if length as u64 <= capacity {
                // SAFETY: it is not null, and the caller promises room for `capacity` samples.
                unsafe { slice::from_raw_parts_mut(samples, length) }
            } else {
                return Err(Failure::input(format!(
                    "{}: trace {} has {length} samples, but there is room for {capacity}.",
                    input.name,
                    index + 1
                )));
            };
            if let Some(found) = input.read(index, length, room)? {
                if let Some(header) = header {
                    *header = found;
                }
                return Ok(());
            }
        }
    };
    guard(|| handles::with(file, read))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn tamsa_traces_write(
    file: *mut Handle,
    header: Option<&Header>,
    samples: *const f32,
    ns: i64,
) -> c_int {
    let write = |open: &mut Open| {
        let output = match open {
            Open::Output(output) => output,
            Open::Input(input) => {
                let name = &input.name;
                return Err(Failure::input(format!("{name} is open for reading.")));
            }
        };
        if !(1..=65535).contains(&ns) {
            return Err(Failure::input(format!(
                "{}: trace {} has {ns} samples, but SU holds 1 to 65535.",
                output.name,
                output.count() + 1
            )));
        }
        // SAFETY: it is not null, and the caller promises `ns` samples.
        let all = || unsafe { slice::from_raw_parts(samples, ns as usize) };
        let samples = given("samples", (!samples.is_null()).then(all))?;
        output.write(given("header", header)?, samples)
    };
    guard(|| handles::with(file, write))
}

#[unsafe(no_mangle)]
pub extern "C" fn tamsa_traces_warning(file: *mut Handle) -> *const c_char {
    let mut text = ptr::null();
    let next = |open: &mut Open| {
        if let Open::Input(input) = open
            && let Some(warning) = input.warning()
        {
            status::keep(&WARNING, &warning);
            text = status::text(&WARNING);
        }
        Ok(())
    };
    // A file that failed to open has no warnings, and the reason must stay the message.
    guard(|| handles::with(file, next).or(Ok(())));
    text
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn tamsa_header_get(
    header: Option<&Header>,
    key: *const c_char,
    value: Option<&mut f64>,
) -> c_int {
    guard(|| {
        // SAFETY: the caller's promise is passed on.
        let key = unsafe { string("key", key) }?.to_string_lossy();
        *given("value", value)? = header::get(given("header", header)?, &key)?;
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn tamsa_header_set(
    header: Option<&mut Header>,
    key: *const c_char,
    value: f64,
) -> c_int {
    guard(|| {
        // SAFETY: the caller's promise is passed on.
        let key = unsafe { string("key", key) }?.to_string_lossy();
        header::set(given("header", header)?, &key, value)
    })
}
