//! An SU file that is being written, such that no way of ending loses a trace or an earlier file.

use std::fs::{self, File};
use std::io::{self, ErrorKind, IsTerminal};
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};

use tamsa_traces::{ByteOrder, Encoding, Error, HEADER_BYTES, Header, Traces, Writer};

use crate::status::{Failure, Result, Status};

/// Names that promise something other than plain SU.
const OTHER_SUFFIXES: [&str; 4] = ["segy", "sgy", "seg", "gz"];

/// Where the traces go. Paths are absolute, as the program may change its folder.
enum Place {
    Stream,
    New(PathBuf),
    Beside { partial: PathBuf, target: PathBuf },
}

pub struct Output {
    writer: Writer<File>,
    place: Place,
    pub name: String,
    pub order: ByteOrder,
    /// The length of every trace, once there is one.
    pub ns: Option<usize>,
    /// Whether the system has refused a trace, so that the file is not complete.
    broken: bool,
}

fn start(path: Option<&Path>) -> io::Result<(File, Place)> {
    let Some(path) = path else {
        let file = io::stdout().as_fd().try_clone_to_owned()?;
        return Ok((file.into(), Place::Stream));
    };
    let earlier = match File::options().write(true).open(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => {
            return Ok((File::create(path)?, Place::New(path.canonicalize()?)));
        }
        other => other?,
    };
    let metadata = earlier.metadata()?;
    if !metadata.is_file() {
        return Ok((earlier, Place::Stream));
    }
    let (target, mut number) = (path.canonicalize()?, 1);
    loop {
        let mut partial = target.clone().into_os_string();
        partial.push(".partial");
        if number > 1 {
            partial.push(number.to_string());
        }
        match File::create_new(&partial) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => number += 1,
            other => {
                let (file, partial) = (other?, partial.into());
                // Some file systems have no permissions to keep.
                let _ = file.set_permissions(metadata.permissions());
                return Ok((file, Place::Beside { partial, target }));
            }
        }
    }
}

impl Output {
    /// Starts `path`, or without one standard output.
    pub fn create(path: Option<&Path>, order: ByteOrder) -> Result<Self> {
        // As a path, it would be replaced where the shell has sent it to a file.
        let path = path.filter(|&path| path != "/dev/stdout");
        let name = path.map_or("standard output".into(), |path| path.display().to_string());
        if let Some(suffix) = path.and_then(Path::extension)
            && (OTHER_SUFFIXES.iter()).any(|other| suffix.eq_ignore_ascii_case(other))
        {
            return Err(Failure::input(format!(
                "{name}: only plain SU can be written. Choose a name that ends in .su."
            )));
        }
        let (file, place) = start(path).map_err(|error| Failure::io(&name, error))?;
        if file.is_terminal() {
            return Err(Failure::input(format!(
                "{name} is a terminal. Send the traces on with > or |."
            )));
        }
        Ok(Self {
            writer: Writer::new(file, Encoding::su(order), None)
                .map_err(|error| Failure::of(&name, error))?,
            place,
            name,
            order,
            ns: None,
            broken: false,
        })
    }

    pub fn count(&self) -> u64 {
        self.writer.count()
    }

    /// The file that holds the traces so far.
    fn path(&self) -> Option<&Path> {
        match &self.place {
            Place::Stream => None,
            Place::New(path) | Place::Beside { partial: path, .. } => Some(path),
        }
    }

    fn check_whole(&self) -> Result<()> {
        if !self.broken {
            return Ok(());
        }
        let (name, number) = (&self.name, self.count() + 1);
        let mut message = format!("{name} is not complete: trace {number} could not be written.");
        if let Place::Beside { partial, .. } = &self.place {
            message += &format!(" Those before it are in {}.", partial.display());
        }
        Err(Failure(Status::Io, message))
    }

    pub fn write(&mut self, header: &Header, samples: &[f32]) -> Result<()> {
        self.check_whole()?;
        let ns = *self.ns.get_or_insert(samples.len());
        if samples.len() != ns {
            return Err(Failure::input(format!(
                "{}: trace {} has {} samples, but the file has {ns}.",
                self.name,
                self.count() + 1,
                samples.len()
            )));
        }
        let trace = Traces::new(std::slice::from_ref(header), samples, ns);
        let outcome = self.writer.write(&trace);
        if let Err(Error::Io(_)) = outcome {
            self.broken = true;
            // Part of a trace would make the whole ones before it hard to read.
            let whole = self.count() * (HEADER_BYTES + 4 * ns) as u64;
            if let Some(Ok(file)) = self
                .path()
                .map(|path| File::options().write(true).open(path))
            {
                let _ = file.set_len(whole);
            }
        }
        outcome.map_err(|error| Failure::of(&self.name, error))
    }

    /// Puts the file in the place of any earlier one.
    pub fn finish(&mut self) -> Result<()> {
        self.check_whole()?;
        if let Place::Beside { partial, target } = &self.place {
            fs::rename(partial, target).map_err(|error| {
                let message = format!("{} cannot replace {}", partial.display(), self.name);
                Failure::io(&message, error)
            })?;
            self.place = Place::New(target.clone());
        }
        Ok(())
    }

    pub fn discard(&mut self) -> Result<()> {
        (self.path().map_or(Ok(()), fs::remove_file))
            .map_err(|error| Failure::io(&self.name, error))
    }

    /// Leaves any earlier file as it is, after the program has failed. Says where the traces are.
    pub fn abandon(&mut self) -> Result<()> {
        match &self.place {
            Place::Beside { partial, .. } if self.count() > 0 => Err(Failure::input(format!(
                "{} is unchanged. The new traces are in {}.",
                self.name,
                partial.display()
            ))),
            _ if self.count() == 0 => self.discard(),
            _ => Ok(()),
        }
    }
}
