//! Reads damaged, false and large files, and counts the memory that it takes.

mod common;

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::fs;
use std::io::Write;
use std::path::Path;

use flate2::write::{DeflateEncoder, ZlibEncoder};
use flate2::{Compression, Crc};
use ndarray::ArrayD;
use num_complex::Complex32;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use simolab_arrays::{ArrayError, ArrayFile, read_npy};
use tempfile::NamedTempFile;

use common::{path, sound_files, whole};

const MIB: isize = 1 << 20;

thread_local! {
    static HELD: Cell<isize> = const { Cell::new(0) };
    static PEAK: Cell<isize> = const { Cell::new(0) };
}

struct Counting;

#[expect(unsafe_code, reason = "an allocator cannot be written without it")]
// SAFETY: every request goes to the system allocator unchanged, and the counting does not allocate.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        HELD.set(HELD.get().saturating_add_unsigned(layout.size()));
        PEAK.set(PEAK.get().max(HELD.get()));
        // SAFETY: the caller's guarantees are the ones that this call needs.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        HELD.set(HELD.get().saturating_sub_unsigned(layout.size()));
        // SAFETY: as above.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// Runs `work`, which must hold less than `cap` bytes.
fn within<T>(cap: isize, context: &str, work: impl FnOnce() -> T) -> T {
    let before = HELD.get();
    PEAK.set(before);
    let outcome = work();
    let peak = PEAK.get() - before;
    assert!(peak < cap, "{context} held {peak} bytes");
    outcome
}

fn saved(bytes: &[u8]) -> NamedTempFile {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(bytes).unwrap();
    file
}

/// The first few indices of each array in a file, by name.
fn read_all(path: &Path) -> Result<Vec<(String, ArrayD<Complex32>)>, ArrayError> {
    let mut file = ArrayFile::open(path)?;
    let infos = file.arrays().to_vec();
    let arrays = infos.into_iter().enumerate().filter_map(|(array, info)| {
        let cap = if info.shape.len() <= 4 { 6 } else { 1 };
        let lens: Vec<_> = info.shape.iter().map(|len| cap.min(*len)).collect();
        Some((info.name, file.read(array, &whole(&lens)).ok()?))
    });
    Ok(arrays.collect())
}

fn read_first(path: &Path, picks: &[Vec<usize>]) -> Result<ArrayD<Complex32>, ArrayError> {
    ArrayFile::open(path)?.read(0, picks)
}

#[test]
fn mutations_are_read_or_refused_in_little_memory() {
    let rounds = std::env::var("MUTATIONS").map_or(500, |rounds| rounds.parse().unwrap());
    for path in sound_files() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
        let sound = fs::read(&path).unwrap();
        let busy: Vec<_> = (0..sound.len()).filter(|at| sound[*at] != 0).collect();
        for round in 0..rounds {
            let mut bytes = sound.clone();
            for _ in 0..rng.random_range(1..=3) {
                let near = busy[rng.random_range(0..busy.len())] + rng.random_range(0..4);
                let byte = [0, 1, 0x7f, 0xff, rng.random()][rng.random_range(0..5)];
                let run = [1, 1, 4, 8][rng.random_range(0..4)];
                bytes
                    .iter_mut()
                    .skip(near)
                    .take(run)
                    .for_each(|old| *old = byte);
            }
            let file = saved(&bytes);
            let context = format!("mutation {round} of {path:?}");
            let _ = within(32 * MIB, &context, || read_all(file.path()));
        }
    }
}

#[test]
fn checksums_stop_every_changed_value() {
    for name in ["stored.npz", "deflated.npz", "scipy-v7.mat"] {
        let sound = fs::read(path(name)).unwrap();
        let truth = read_all(&path(name)).unwrap();
        for at in 0..sound.len() {
            let mut bytes = sound.clone();
            bytes[at] ^= 0x10;
            for (found, array) in read_all(saved(&bytes).path()).unwrap_or_default() {
                let is_true = truth.iter().any(|(_, sound)| *sound == array);
                assert!(is_true, "{found} in {name}, changed at {at}");
            }
        }
    }
}

#[test]
fn every_truncation_is_refused() {
    for path in sound_files() {
        let truth = read_all(&path).unwrap();
        let bytes = fs::read(&path).unwrap();
        let file = saved(&bytes);
        let mut accepted = 0;
        for len in (0..bytes.len()).rev() {
            file.as_file().set_len(len as u64).unwrap();
            if let Ok(arrays) = within(MIB, "a truncation", || read_all(file.path())) {
                assert!(truth.starts_with(&arrays), "{len} bytes of {path:?}");
                accepted += 1;
            }
        }
        // A v5 file that is cut between two of its variables is a sound file of fewer.
        let is_mat5 = bytes.starts_with(b"MATLAB 5");
        assert!(accepted <= if is_mat5 { 9 } else { 0 }, "{path:?}");
    }
}

fn npy(shape: &str, data: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': '<c8', 'fortran_order': False, 'shape': ({shape}), }}");
    [
        b"\x93NUMPY\x01\x00\x76\x00",
        format!("{header:117}\n").as_bytes(),
        data,
    ]
    .concat()
}

/// An archive of one deflated member, which is declared to unpack to `len` bytes.
fn npz(member: &[u8], len: u64, padding: usize) -> Vec<u8> {
    let mut encoder = DeflateEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(member).unwrap();
    let mut packed = encoder.finish().unwrap();
    packed.extend(vec![0; padding]);
    let mut crc = Crc::new();
    crc.update(member);
    let fields = [
        &b"\x2d\0\0\0\x08\0\0\0\x21\0"[..],
        &words(&[crc.sum(), packed.len() as u32, u32::MAX]),
        b"\x05\0\x0c\0",
    ]
    .concat();
    let name = [&b"H.npy\x01\0\x08\0"[..], &len.to_le_bytes()].concat();
    let local = [&b"PK\x03\x04"[..], &fields, &name, &packed].concat();
    let directory = [&b"PK\x01\x02\x2d\0"[..], &fields, &[0; 14], &name].concat();
    let sizes = words(&[0, 0x1_0001, directory.len() as u32, local.len() as u32]);
    [&local[..], &directory, b"PK\x05\x06", &sizes, b"\0\0"].concat()
}

/// A compressed column of `count` singles.
fn mat(count: u32, data: &[u8]) -> Vec<u8> {
    let name = u32::from(b'H');
    let head = [
        14,
        48 + 4 * count,
        6,
        8,
        7,
        0,
        5,
        8,
        count,
        1,
        0x1_0001,
        name,
        7,
        4 * count,
    ];
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(&[&words(&head), data].concat()).unwrap();
    let packed = encoder.finish().unwrap();
    [
        &[b' '; 124][..],
        b"\0\x01IM",
        &words(&[15, packed.len() as u32]),
        &packed,
    ]
    .concat()
}

fn words(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}

#[test]
fn false_sizes_and_bombs_are_refused() {
    let huge = npy("99999999999, 1", &[0; 8]);
    let overlong = npy("1, 1", &vec![0; 8 << 20]);
    let bomb = npy("2200000000, 1", &[0; 1024]);
    let bomb_len = 128 + 8 * 2_200_000_000;
    for (bytes, index, cause) in [
        (huge.clone(), 0, "cut short"),
        (npy("4294967296, 4294967296", &[]), 0, "cut short"),
        (npz(&huge, 136, 0), 0, "do not fit the shape"),
        (npz(&overlong, 136, 0), 0, "more than it declares"),
        (npz(&bomb, bomb_len, 0), 0, "more data than it can hold"),
        (npz(&bomb, bomb_len, 18 << 20), 2_199_999_999, "16 GiB"),
        (mat(1 << 29, &[0; 8]), 0, "more data than it can hold"),
    ] {
        let file = saved(&bytes);
        let picks = [vec![index], vec![0]];
        let error = within(MIB, cause, || read_first(file.path(), &picks)).unwrap_err();
        assert!(error.to_string().contains(cause), "{cause}: {error}");
    }
    let empty = npy("0, 999999999999", &[]);
    assert!(
        within(MIB, "no values", || read_npy(&empty))
            .unwrap()
            .1
            .is_empty()
    );
}

#[test]
fn a_small_selection_from_a_large_file_takes_little_memory() {
    let mut data = vec![0; 32 << 20];
    let last = data.len() - 8;
    data[last..last + 4].copy_from_slice(&7f32.to_le_bytes());
    let plain = npy(&format!("{}, 1", data.len() / 8), &data);
    for (bytes, index) in [
        (npz(&plain, plain.len() as u64, 0), last / 8),
        (mat(data.len() as u32 / 4, &data), last / 4),
        (plain, last / 8),
    ] {
        let file = saved(&bytes);
        let picks = [vec![index, 0], vec![0]];
        let array = within(MIB, "a selection", || read_first(file.path(), &picks)).unwrap();
        assert_eq!(array.as_slice().unwrap(), [7.0.into(), Complex32::ZERO]);
    }
}
