//! A set of files that replaces the earlier set whole or not at all.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use super::rows::Rows;
use crate::Error;

/// Files in the making, in a hidden folder inside their target. Dropping it leaves no trace.
pub(super) struct Stage {
    // Dropped before `made`, whose folders must be empty by then.
    hidden: TempDir,
    made: MadeFolders,
    folder: PathBuf,
    /// Every name of the set, whether or not it is written this time.
    names: Vec<&'static str>,
    /// Further names of the set that are known only at run time, such as those of frames.
    numbered: Vec<String>,
}

/// Folders that did not exist before, outermost first. Those still empty go when this is dropped.
#[derive(Default)]
pub struct MadeFolders(Vec<PathBuf>);

impl MadeFolders {
    /// Makes `folder` and those around it.
    pub fn make(&mut self, folder: &Path) -> io::Result<()> {
        let is_missing = |path: &&Path| !path.as_os_str().is_empty() && !path.exists();
        let missing: Vec<_> = folder.ancestors().take_while(is_missing).collect();
        self.0.extend(missing.into_iter().rev().map(PathBuf::from));
        fs::create_dir_all(folder)
    }
}

impl Drop for MadeFolders {
    fn drop(&mut self) {
        for folder in self.0.iter().rev() {
            // This fails, rightly, for a folder that holds anything.
            let _ = fs::remove_dir(folder);
        }
    }
}

impl Stage {
    pub fn new(folder: &Path, names: &[&'static str]) -> Result<Self, Error> {
        if folder.exists() && !folder.is_dir() {
            return Err(Error::new(folder, "is a file, but the output is a folder"));
        }
        let mut made = MadeFolders::default();
        let hidden = made
            .make(folder)
            .and_then(|()| tempfile::Builder::new().prefix(".dynvis-").tempdir_in(folder))
            .map_err(|error| Error::writing(folder, &error))?;
        let stage =
            Self { hidden, made, folder: folder.into(), names: names.into(), numbered: Vec::new() };
        stage.refuse_folders()?;
        Ok(stage)
    }

    /// Adds names to the set. [`commit`](Self::commit) does not list them.
    pub fn including(self, numbered: Vec<String>) -> Result<Self, Error> {
        let stage = Self { numbered, ..self };
        stage.refuse_folders().map(|()| stage)
    }

    /// Every name of the set.
    pub fn all_names(&self) -> impl Iterator<Item = &str> {
        self.names.iter().copied().chain(self.numbered.iter().map(String::as_str))
    }

    fn refuse_folders(&self) -> Result<(), Error> {
        match self.all_names().map(|name| self.target(name)).find(|path| path.is_dir()) {
            Some(path) => Err(Error::new(path, "is a folder, where a file is to be written")),
            None => Ok(()),
        }
    }

    pub fn target(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }

    pub fn staged(&self, name: &str) -> PathBuf {
        self.hidden.path().join(name.replace('/', "-"))
    }

    pub fn rows(&self, name: &str, header: &str) -> Result<Rows, Error> {
        let target = self.target(name);
        let file =
            File::create(self.staged(name)).map_err(|error| Error::writing(&target, &error))?;
        Ok(Rows::new(file, target, header))
    }

    /// The rows in `slot`, whose file is made at the first call.
    pub fn rows_in<'a>(
        &self,
        slot: &'a mut Option<Rows>,
        name: &str,
        header: &str,
    ) -> Result<&'a mut Rows, Error> {
        Ok(match slot {
            Some(rows) => rows,
            none => none.insert(self.rows(name, header)?),
        })
    }

    pub fn write(&self, name: &str, text: &str) -> Result<(), Error> {
        self.write_bytes(name, text.as_bytes())
    }

    pub fn write_bytes(&self, name: &str, content: &[u8]) -> Result<(), Error> {
        fs::write(self.staged(name), content)
            .map_err(|error| Error::writing(&self.target(name), &error))
    }

    /// Swaps the earlier set for the staged one, and gives the names now in place.
    pub fn commit(mut self) -> Result<Vec<&'static str>, Error> {
        self.refuse_folders()?;
        let exists = |path: &Path| path.symlink_metadata().is_ok();
        let written: Vec<_> =
            self.names.iter().copied().filter(|n| exists(&self.staged(n))).collect();
        // All earlier files leave before a new one arrives, so that two runs are never mixed.
        let earlier = self.all_names().filter(|name| exists(&self.target(name)));
        let leave = earlier.map(|n| (n, self.target(n), self.staged(&format!("earlier-{n}"))));
        let new = self.all_names().filter(|name| exists(&self.staged(name)));
        let arrive = new.map(|n| (n, self.staged(n), self.target(n)));
        let moves: Vec<_> =
            leave.chain(arrive).map(|(n, from, to)| (n.to_owned(), from, to)).collect();
        for (done, (name, from, to)) in moves.iter().enumerate() {
            let made = to.parent().map_or(Ok(()), |parent| self.made.make(parent));
            if let Err(error) = made.and_then(|()| fs::rename(from, to)) {
                let undo = moves[..done].iter().rev().map(|(_, from, to)| fs::rename(to, from));
                // An earlier file that cannot go back stays in the hidden folder.
                self.hidden.disable_cleanup(undo.filter(Result::is_err).count() > 0);
                return Err(Error::writing(&self.target(name), &error));
            }
        }
        Ok(written)
    }
}
