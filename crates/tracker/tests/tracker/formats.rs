//! The layouts of JPEG, and TIFF, PGM and BMP, all of one picture.

use std::io::Cursor;

use dynvis_tracker::{Decoder, ImageError};
use jpeg_encoder::SamplingFactor;
use rand::{Rng, SeedableRng};
use tiff::encoder::{Compression, DeflateLevel, TiffEncoder, colortype};
use tiff::tags::Tag;

const WIDTH: usize = 41;
const HEIGHT: usize = 37;

fn picture() -> Vec<u8> {
    (0..WIDTH * HEIGHT).map(|i| (20 + i % WIDTH + 4 * (i / WIDTH)) as u8).collect()
}

fn in_colour() -> Vec<u8> {
    // These shifts of red and blue cancel in the luma.
    picture().iter().flat_map(|&grey| [grey - 6, grey, grey + 16]).collect()
}

#[track_caller]
fn assert_picture(bytes: &[u8], tolerance: u8) {
    let image = Decoder::default().decode(bytes).unwrap();
    assert_eq!(image.size(), [WIDTH as u32, HEIGHT as u32]);
    let worst = image.pixels().iter().zip(picture()).map(|(a, b)| a.abs_diff(b)).max().unwrap();
    assert!(worst <= tolerance, "off by {worst}");
}

#[track_caller]
fn assert_refused(bytes: &[u8], cause: &str) {
    let error = Decoder::default().decode(bytes).unwrap_err().to_string();
    assert!(error.contains(cause), "{error}");
}

fn jpeg(set: impl FnOnce(&mut jpeg_encoder::Encoder<&mut Vec<u8>>)) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut encoder = jpeg_encoder::Encoder::new(&mut bytes, 98);
    set(&mut encoder);
    encoder
        .encode(&in_colour(), WIDTH as u16, HEIGHT as u16, jpeg_encoder::ColorType::Rgb)
        .unwrap();
    bytes
}

fn marker(bytes: &[u8], marker: u8) -> usize {
    bytes.windows(2).position(|pair| pair == [0xff, marker]).unwrap()
}

fn tiff(compression: Compression, pages: usize, orientation: u16) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    let mut file = TiffEncoder::new(&mut bytes).unwrap().with_compression(compression);
    for _ in 0..pages {
        let mut page = file.new_image::<colortype::RGB8>(WIDTH as u32, HEIGHT as u32).unwrap();
        page.encoder().write_tag(Tag::Orientation, orientation).unwrap();
        page.write_data(&in_colour()).unwrap();
    }
    bytes.into_inner()
}

fn pnm(kind: u8, white: u16, samples: &[u8]) -> Vec<u8> {
    [format!("P{kind}\n# a comment\n{WIDTH} {HEIGHT}\n{white}\n").as_bytes(), samples].concat()
}

fn plain_pgm() -> Vec<u8> {
    pnm(2, 255, picture().iter().map(|grey| format!("{grey} ")).collect::<String>().as_bytes())
}

/// `row` codes a row of the picture. `table` is the palette or the masks.
fn bmp(
    height: i32,
    [bits, compression]: [i32; 2],
    table: &[u8],
    row: impl Fn(&[u8]) -> Vec<u8>,
) -> Vec<u8> {
    let mut rows: Vec<_> = picture().chunks(WIDTH).map(row).collect();
    if height > 0 {
        rows.reverse();
    }
    let start = 54 + table.len() as i32;
    let fields =
        [0, 0, start, 40, WIDTH as i32, height, bits << 16 | 1, compression, 0, 0, 0, 0, 0];
    [&b"BM"[..], &fields.map(i32::to_le_bytes).concat(), table, &rows.concat()].concat()
}

fn bmps() -> [Vec<u8>; 4] {
    let height = HEIGHT as i32;
    let negative: Vec<_> = (0..=255).flat_map(|index| [!index; 4]).collect();
    let masks = [0xff00_u32, 0xff_0000, 0xff00_0000].map(u32::to_le_bytes).concat();
    let indices = |row: &[u8]| row.iter().map(|grey| !grey).collect::<Vec<_>>();
    [
        bmp(height, [8, 0], &negative, |row| [indices(row), vec![0; 3]].concat()),
        bmp(height, [8, 1], &negative, |row| {
            [&[1, !row[0], 0, 39][..], &indices(&row[1..40]), &[0, 1, !row[40], 0, 0]].concat()
        }),
        bmp(-height, [24, 0], &[], |row| {
            row.iter().flat_map(|&g| [g + 16, g, g - 6]).chain([0]).collect()
        }),
        bmp(height, [32, 3], &masks, |row| {
            row.iter().flat_map(|&g| [0, g - 6, g, g + 16]).collect()
        }),
    ]
}

#[test]
fn every_layout_of_jpeg_gives_the_picture() {
    for (across, down) in [(1, 1), (2, 1), (1, 2), (2, 2), (4, 1), (4, 2), (1, 4), (2, 4)] {
        // With tables of its own, the encoder writes a scan for each component.
        for (is_progressive, has_own_tables) in [(false, false), (false, true), (true, false)] {
            // It cannot write restart markers with them.
            for interval in [0, 2].into_iter().take(if has_own_tables { 1 } else { 2 }) {
                println!("{across}×{down} {is_progressive} {has_own_tables} {interval}");
                let bytes = jpeg(|encoder| {
                    encoder
                        .set_sampling_factor(SamplingFactor::from_factors(across, down).unwrap());
                    encoder.set_progressive(is_progressive);
                    encoder.set_optimized_huffman_tables(has_own_tables);
                    encoder.set_restart_interval(interval);
                });
                assert_picture(&bytes, 3);
            }
        }
    }
}

#[test]
fn a_jpeg_may_lack_its_tables_and_have_a_trailer() {
    let bytes = jpeg(|_| ());
    assert_picture(&[&bytes[..marker(&bytes, 0xc4)], &bytes[marker(&bytes, 0xda)..]].concat(), 3);
    assert_picture(&[&bytes[..], b"ftypmp42\xff\xda\0"].concat(), 3);
    assert_picture(&[&bytes[..], &bytes[..700]].concat(), 3);
}

#[test]
fn a_jpeg_that_ends_early_or_lacks_a_part_is_refused() {
    for interval in [0, 2] {
        let bytes = jpeg(|encoder| encoder.set_restart_interval(interval));
        let middle = marker(&bytes, 0xda).midpoint(bytes.len());
        assert_refused(&[&bytes[..middle], &[0xff, 0xd9]].concat(), "data is missing");
    }
    let bytes = jpeg(|encoder| encoder.set_restart_interval(2));
    assert_refused(
        &[&bytes[..marker(&bytes, 0xd1)], &bytes[marker(&bytes, 0xd2)..]].concat(),
        "is missing",
    );
}

#[test]
fn a_tiff_gives_the_picture_unless_it_is_a_stack_or_turned() {
    let deflate = Compression::Deflate(DeflateLevel::Fast);
    for compression in [Compression::Uncompressed, Compression::Lzw, Compression::Packbits, deflate]
    {
        assert_picture(&tiff(compression, 1, 1), 0);
    }
    let mut big = Cursor::new(Vec::new());
    let counts: Vec<_> = picture().iter().map(|&grey| u16::from(grey) << 4).collect();
    let mut file = TiffEncoder::new_big(&mut big).unwrap();
    file.write_image::<colortype::Gray16>(WIDTH as u32, HEIGHT as u32, &counts).unwrap();
    assert_picture(big.get_ref(), 0);
    assert_refused(&tiff(Compression::Lzw, 2, 1), "several pages");
    assert_refused(&tiff(Compression::Lzw, 1, 4), "turned or mirrored");
}

#[test]
fn pgm_ppm_and_bmp_give_the_picture() {
    let wide: Vec<_> =
        picture().iter().flat_map(|&grey| (u16::from(grey) << 4).to_be_bytes()).collect();
    let windows = [format!("P5\r\n{WIDTH} {HEIGHT}\r\n255\r\n").into_bytes(), picture()].concat();
    let pnms = [
        pnm(5, 255, &picture()),
        pnm(5, 4095, &wide),
        pnm(6, 255, &in_colour()),
        plain_pgm(),
        windows,
    ];
    pnms.iter().chain(&bmps()).for_each(|bytes| assert_picture(bytes, 0));
    assert_picture(&pnm(5, 85, &picture().iter().map(|grey| grey / 3).collect::<Vec<_>>()), 2);
    assert_refused(&pnms[0].repeat(2), "more than the one image");
    assert_eq!(Decoder::default().decode(b"P5 9000 9000 255 "), Err(ImageError::Size(9000, 9000)));
}

#[test]
fn a_cut_file_is_refused_and_a_changed_one_does_no_harm() {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(16);
    let scans = jpeg(|encoder| encoder.set_optimized_huffman_tables(true));
    let restarts = jpeg(|encoder| encoder.set_restart_interval(2));
    let files =
        [scans, restarts, tiff(Compression::Lzw, 1, 1), pnm(5, 255, &picture()), plain_pgm()];
    for bytes in files.iter().chain(&bmps()) {
        // A plain PGM's last number, and the link to a TIFF's next page, may be cut unseen.
        for length in (0..bytes.len() - 4).step_by(7) {
            assert!(Decoder::default().decode(&bytes[..length]).is_err());
        }
        for round in 0..1000 {
            let mut changed = bytes.clone();
            // The headers are at either end.
            let at = random.random_range(0..[60, 300, bytes.len()][round % 3]);
            changed[if round % 2 == 0 { at } else { bytes.len() - 1 - at }] = random.random();
            if let Ok(image) = Decoder::default().decode(&changed) {
                assert_eq!(image.pixels().len() as u32, image.size().iter().product());
            }
        }
    }
}
