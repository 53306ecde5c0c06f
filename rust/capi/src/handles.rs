//! The open files, and what becomes of them when the program ends.
//!
//! A handle is a number that is never used again, not an address. Fortran copies handles by
//! assignment, and a copy that outlives its file must give an error, not touch freed memory.

use std::collections::BTreeMap;
use std::ffi::c_int;
use std::io::{self, Write};
use std::sync::{Arc, Mutex, MutexGuard, Once, PoisonError};

use crate::input::Input;
use crate::output::Output;
use crate::status::{Failure, Result, Status, guard};

/// C's `tamsa_traces`, to which no pointer is ever followed.
#[repr(C)]
pub struct Handle([u8; 0]);

pub enum Open {
    Input(Box<Input>),
    Output(Output),
}

struct Entry {
    /// The process that opened it. A forked child must not finish its parent's files.
    process: u32,
    /// `None` once it is closed, for a thread that has been waiting for it.
    file: Arc<Mutex<Option<Open>>>,
}

struct Table {
    latest: usize,
    entries: BTreeMap<usize, Entry>,
}

fn table() -> MutexGuard<'static, Table> {
    static TABLE: Mutex<Table> = Mutex::new(Table {
        latest: 0,
        entries: BTreeMap::new(),
    });
    TABLE.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn add(file: Open) -> *mut Handle {
    static AT_EXIT: Once = Once::new();
    AT_EXIT.call_once(watch_for_exit);
    let mut table = table();
    table.latest += 1;
    let (number, process) = (table.latest, std::process::id());
    let file = Arc::new(Mutex::new(Some(file)));
    table.entries.insert(number, Entry { process, file });
    std::ptr::without_provenance_mut(number)
}

fn not_open() -> Failure {
    Failure::input("The file is not open.")
}

fn lock(file: &Mutex<Option<Open>>) -> Result<MutexGuard<'_, Option<Open>>> {
    let message = "An earlier fault in tamsa has left this file unusable.";
    (file.lock()).map_err(|_| Failure(Status::Internal, message.into()))
}

/// Does `work` on a file, while other threads that want the same one wait.
pub fn with<T>(handle: *mut Handle, work: impl FnOnce(&mut Open) -> Result<T>) -> Result<T> {
    let file = (table().entries.get(&handle.addr())).map(|entry| entry.file.clone());
    let file = file.ok_or_else(not_open)?;
    work(lock(&file)?.as_mut().ok_or_else(not_open)?)
}

/// Closes a file. One that is being written is first given to `end`.
pub fn close(handle: *mut Handle, end: fn(&mut Output) -> Result<()>) -> Result<()> {
    if handle.is_null() {
        return Ok(());
    }
    let entry = table().entries.remove(&handle.addr());
    let file = entry.ok_or_else(not_open)?.file;
    match lock(&file)?.take() {
        Some(Open::Output(mut output)) => end(&mut output),
        _ => Ok(()),
    }
}

/// Settles the files that were left open. Their handles stay valid for later exit functions.
fn at_exit(status: c_int) {
    guard(|| {
        let table = table();
        let own = |entry: &&Entry| entry.process == std::process::id();
        for entry in table.entries.values().filter(own) {
            // Another thread may be blocked on a pipe for ever.
            if let Ok(Some(Open::Output(output))) = entry.file.try_lock().as_deref_mut()
                && let Err(Failure(_, message)) = match status {
                    0 => output.finish(),
                    _ => output.abandon(),
                }
            {
                let _ = writeln!(io::stderr(), "tamsa: {message}");
            }
        }
        Ok(())
    });
}

#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn watch_for_exit() {
    use std::ffi::c_void;
    unsafe extern "C" {
        safe fn on_exit(function: extern "C" fn(c_int, *mut c_void), data: *mut c_void) -> c_int;
    }
    extern "C" fn call(status: c_int, _: *mut c_void) {
        at_exit(status);
    }
    on_exit(call, std::ptr::null_mut());
}

/// Other C libraries do not tell the status, so every exit counts as a success.
#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
fn watch_for_exit() {
    unsafe extern "C" {
        safe fn atexit(function: extern "C" fn()) -> c_int;
    }
    extern "C" fn call() {
        at_exit(0);
    }
    atexit(call);
}
