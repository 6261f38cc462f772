//! Finds the files of a recording inside a `.sigmf` archive, which is read in place and never unpacked.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::ops::Range;
use std::path::{Component, Path, PathBuf};

const COMPRESSIONS: [(&[u8], &str); 5] = [
    (b"\x1f\x8b", "gzip"),
    (b"\xfd7zXZ\0", "xz"),
    (b"PK\x03\x04", "zip"),
    (b"BZh91AY", "bzip2"),
    (b"\x28\xb5\x2f\xfd", "zstd"),
];

struct Member {
    name: PathBuf,
    /// Where it lies in the archive. A link or a sparse file lies nowhere.
    bytes: Option<Range<u64>>,
}

/// The table of contents of a tar file.
pub(super) struct Archive {
    members: Vec<Member>,
    length: u64,
}

impl Archive {
    pub(super) fn read(mut file: &File) -> Result<Self, String> {
        let unreadable = |error: io::Error| format!("cannot be read as a SigMF archive: {error}");
        let mut start = Vec::new();
        file.take(8)
            .read_to_end(&mut start)
            .and_then(|_| file.rewind())
            .map_err(unreadable)?;
        if let Some((_, name)) = COMPRESSIONS
            .iter()
            .find(|(magic, _)| start.starts_with(magic))
        {
            return Err(format!("is compressed with {name}; decompress it first"));
        }
        let length = file.metadata().map_err(unreadable)?.len();
        Ok(Self {
            members: members(file).map_err(unreadable)?,
            length,
        })
    }

    /// The name of its one metadata file.
    pub(super) fn metadata_name(&self) -> Result<&Path, String> {
        let is_metadata = |name: &&Path| {
            // macOS keeps the attributes of each file in a `._` twin.
            let is_twin = name
                .file_name()
                .is_some_and(|name| name.as_encoded_bytes().starts_with(b"._"));
            !is_twin
                && name
                    .extension()
                    .is_some_and(|ending| ending == "sigmf-meta")
        };
        let names: Vec<&Path> = self
            .members
            .iter()
            .map(|member| &*member.name)
            .filter(is_metadata)
            .collect();
        match names[..] {
            [] => Err("holds no .sigmf-meta file".to_owned()),
            [name] => Ok(name),
            [first, second, ..] => Err(format!(
                "holds {} recordings, such as {} and {}; unpack the one to replay",
                names.len(),
                first.display(),
                second.display()
            )),
        }
    }

    /// Where the member `name` lies.
    pub(super) fn find(&self, name: &Path) -> Result<Range<u64>, String> {
        let shown = name.display();
        let mut found = self.members.iter().filter(|member| member.name == name);
        let member = found.next().ok_or_else(|| format!("holds no {shown}"))?;
        if found.next().is_some() {
            return Err(format!("holds {shown} more than once"));
        }
        match &member.bytes {
            None => Err(format!(
                "holds {shown} as a link or a sparse file, not as a plain one"
            )),
            Some(bytes) if bytes.end > self.length => Err(format!("is cut short within {shown}")),
            Some(bytes) => Ok(bytes.clone()),
        }
    }
}

fn members(file: &File) -> io::Result<Vec<Member>> {
    let mut members = Vec::new();
    for entry in tar::Archive::new(file).entries_with_seek()? {
        let entry = entry?;
        let name = entry
            .path()?
            .components()
            .filter(|part| *part != Component::CurDir)
            .collect();
        let start = entry.raw_file_position();
        let is_plain = entry.header().entry_type().is_file();
        members.push(Member {
            name,
            bytes: is_plain.then(|| start..start.saturating_add(entry.size())),
        });
    }
    Ok(members)
}
