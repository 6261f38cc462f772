//! Reads the files that NumPy, SciPy, h5py, hdf5storage and Octave wrote.

mod common;

use std::fs;

use ndarray::{ArrayD, Axis};
use num_complex::Complex32;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use simolab_arrays::{ArrayFile, ArrayInfo, Element, Format, read_npy};

use common::{path, sound_files, whole};

fn expected(info: &ArrayInfo) -> ArrayD<Complex32> {
    let slope = if info.element.is_complex() { -0.5 } else { 0.0 };
    let count = info.shape.iter().product();
    let values = (1..=count).map(|n: usize| Complex32::new(1.0, slope) * n as f32);
    ArrayD::from_shape_vec(info.shape.clone(), values.collect()).unwrap()
}

/// Each array's name and type, and its shape unless that is the usual one.
fn listing(name: &str, format: Format) -> String {
    let file = ArrayFile::open(&path(name)).unwrap();
    assert_eq!(file.format(), format, "{name}");
    let lines = file.arrays().iter().map(|info| match info.shape[..] {
        [5, 4, 3] => format!("{} {}", info.name, info.element),
        _ => format!("{} {} {:?}", info.name, info.element, info.shape),
    });
    lines.collect::<Vec<_>>().join("; ")
}

fn refusal(name: &str, picks: &[Vec<usize>]) -> String {
    let mut file = ArrayFile::open(&path("refused/datasets.h5")).unwrap();
    let array = file.arrays().iter().position(|info| info.name == name);
    file.read(array.unwrap(), picks).unwrap_err().to_string()
}

#[test]
fn numpy_files_are_listed() {
    assert_eq!(listing("v1.npy", Format::Npy), " complex64");
    assert_eq!(listing("v2-big-endian.npy", Format::Npy), " complex128");
    assert_eq!(listing("v3-fortran.npy", Format::Npy), " complex128");
    assert_eq!(listing("real.npy", Format::Npy), " float32");
    for name in ["stored.npz", "deflated.npz"] {
        assert_eq!(
            listing(name, Format::Npz),
            "meta object []; H complex128; G complex64; one complex128 []; counts int32 [3]"
        );
    }
}

#[test]
fn matlab_and_octave_files_are_listed_alike() {
    let doubles = "H complex128; counts int32; one complex128 [1, 1]; s.a.b complex128; \
                   s.x float32; x float64";
    let all = format!("G complex64; {doubles}");
    for name in [
        "scipy-v5.mat",
        "scipy-v7.mat",
        "octave-v6.mat",
        "octave-v7.mat",
    ] {
        assert_eq!(listing(name, Format::Mat5), all, "{name}");
    }
    assert_eq!(listing("v73.mat", Format::Mat73), all);
    assert_eq!(listing("octave.h5", Format::Hdf5), doubles);
    assert_eq!(
        listing("narrow-big-endian.mat", Format::Mat5),
        "H complex128; x float64; one float64 [1, 1]"
    );
}

#[test]
fn hdf5_files_are_listed_without_following_links() {
    for name in ["earliest.h5", "latest.h5"] {
        assert_eq!(
            listing(name, Format::Hdf5),
            "big_endian complex128; chunked complex64; compact complex64; counts int32 [3]; \
             early complex64; growing complex64; growing_twice complex64; gzip complex128; \
             im_re complex64; one complex128 []; real_imag complex128; run1/H complex64; \
             single_chunk complex64; x float64"
        );
    }
}

#[test]
fn every_value_and_any_picks_follow_the_formula() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    for path in sound_files() {
        let mut file = ArrayFile::open(&path).unwrap();
        for (array, info) in file.arrays().to_vec().iter().enumerate() {
            let context = format!("{} in {path:?}", info.name);
            let all = file.read(array, &whole(&info.shape));
            if let Element::Other(name) = &info.element {
                assert!(all.unwrap_err().to_string().contains(name), "{context}");
                continue;
            }
            assert_eq!(all.expect(&context), expected(info), "{context}");
            for _ in 0..50 {
                let mut sliced = expected(info);
                let mut picks = Vec::new();
                for (axis, len) in info.shape.iter().enumerate() {
                    let count = rng.random_range(0..8);
                    let indices: Vec<_> = (0..count).map(|_| rng.random_range(0..*len)).collect();
                    sliced = sliced.select(Axis(axis), &indices);
                    picks.push(indices);
                }
                let part = file.read(array, &picks).expect(&context);
                assert!(part.is_standard_layout());
                assert_eq!(part, sliced, "{picks:?} of {context}");
            }
        }
    }
}

#[test]
fn npy_bytes_are_read_whole() {
    for name in ["v1.npy", "v2-big-endian.npy", "v3-fortran.npy", "real.npy"] {
        let bytes = fs::read(path(name)).unwrap();
        let (info, array) = read_npy(&bytes).unwrap();
        assert_eq!(array, expected(&info));
        assert!((0..bytes.len()).all(|len| read_npy(&bytes[..len]).is_err()));
    }
}

#[test]
fn picks_must_fit() {
    let mut file = ArrayFile::open(&path("v1.npy")).unwrap();
    let mut message =
        |array, picks: &[Vec<usize>]| file.read(array, picks).unwrap_err().to_string();
    assert!(message(1, &[]).contains("no array 1"));
    assert!(message(0, &[vec![0]]).contains("1 axes"));
    assert!(message(0, &[vec![0], vec![4], vec![0]]).contains("index 4 is past axis 1"));
    assert!(message(0, &vec![vec![0; 513]; 3]).contains("more than 1 GiB"));
}

#[test]
fn datasets_that_cannot_be_read_say_why() {
    for (name, cause) in [
        ("lzf", "filter lzf; save it with"),
        ("external", "in another file"),
        ("virtual", "virtual"),
        ("native", "native complex"),
        ("unwritten", "never written"),
        ("half_written", "never written"),
    ] {
        let message = refusal(name, &whole(&[5, 4, 3]));
        assert!(message.contains(cause), "{message}");
    }
    assert!(refusal("wide_chunk", &[vec![0]]).contains("smaller chunks"));
    assert!(refusal("huge", &whole(&[4096, 1])).contains("16 GiB"));
}

#[test]
fn other_files_say_what_they_are() {
    let folder = tempfile::tempdir().unwrap();
    let written = |name: &str, text: &str| {
        fs::write(folder.path().join(name), text).unwrap();
        folder.path().join(name)
    };
    let mut cases = vec![
        (written("empty.npy", ""), "empty"),
        (written("text.h5", "1,2\n"), "text"),
        (path("refused"), "a directory"),
        (path("refused/v4.mat"), "v4 format"),
        (path("refused/octave-text.mat"), "Octave's text format"),
        (path("refused/pickle.pkl"), "pickle"),
    ];
    if cfg!(unix) {
        let fifo = folder.path().join("fifo.npy");
        let made = std::process::Command::new("mkfifo").arg(&fifo).status();
        assert!(made.unwrap().success());
        cases.push((fifo, "a pipe"));
    }
    for (path, what) in cases {
        let message = ArrayFile::open(&path).unwrap_err().to_string();
        assert!(
            message.contains(what) && message.contains("numpy.save"),
            "{message}"
        );
    }
    let deep = ArrayFile::open(&path("refused/deep.h5")).unwrap_err();
    assert!(deep.to_string().contains("levels of nesting"));
}
