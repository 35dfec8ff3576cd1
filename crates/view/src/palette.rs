//! Colours that stay apart for colour-blind readers.

/// Okabe and Ito's set, with grey in place of black, and a darker yellow that shows on white.
pub const SERIES: [[u8; 3]; 8] = [
    [0x55, 0x5f, 0x6b],
    [0xe6, 0x9f, 0x00],
    [0x00, 0x9e, 0x73],
    [0x00, 0x72, 0xb2],
    [0xd5, 0x5e, 0x00],
    [0xcc, 0x79, 0xa7],
    [0x56, 0xb4, 0xe9],
    [0xb5, 0xa8, 0x18],
];

/// For robots, in turn. Each shows on a light floor and on a dark one. No meaning rests on them: robots have names.
pub const ROBOTS: [&str; 12] = [
    "#e69f00", "#1f83d6", "#00a67a", "#d768a8", "#e0592a", "#8a6be0", "#1fb5cf", "#86ab1e", "#b5764a", "#e5486b",
    "#5468e8", "#bfae1c",
];
