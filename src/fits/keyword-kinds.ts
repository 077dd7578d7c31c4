// What the keywords of the standard, and those that camera programs commonly write, are true of. That decides whether
// one may go into another header.

const anyOf = (...patterns: string[]): ((keyword: string) => boolean) => {
  const regex = new RegExp(`^(${patterns.join(" ").split(" ").join("|")})$`);
  return (keyword) => regex.test(keyword);
};

/** World coordinates, which need the image's axes in the same header. */
export const isWcsKeyword = anyOf(
  String.raw`WCS(AXES|NAME)[A-Z]? L(ON|AT)POLE[A-Z]? C(TYPE|UNIT|RVAL|RPIX|DELT|ROTA|NAME|RDER|SYER)\d+[A-Z]?`,
  String.raw`(CD|PC|PV|PS)\d+_\d+[A-Z]? [AB]P?_(ORDER|DMAX|\d+_\d+) LTV\d LTM\d_\d`,
);

/** The frame in which coordinates on the sky are meant. */
export const isSkyFrameKeyword = anyOf("RADESYS[A-Z]? RADECSYS EQUINOX[A-Z]? EPOCH");

/** The size of a pixel along the first axis, and along the second. Binning multiplies it. */
export const isPixelWidthKeyword = anyOf("XBINNING XPIXSZ CCDXBIN XBIN BINX");
export const isPixelHeightKeyword = anyOf("YBINNING YPIXSZ CCDYBIN YBIN BINY");

/** The other keywords that count pixels, and so hold only for an image that is cut, binned and turned as this one. */
export const isGridKeyword = anyOf(
  "(DATA|BIAS|TRIM|CCD|DET|AMP|ORIG)SEC CCDSUM BINNING [XY]ORGSUBF IMAGE[WH]",
  String.raw`PIXSCAL(E|\d) SECPIX\d? SCALE FWHM HFR HFD PLTSOLVD`,
);

/** What its pixels' values mean. */
export const isValueKeyword = anyOf("BUNIT DATAM(IN|AX) SATURATE BAYERPAT ROWORDER [XY]BAYROFF");

/** Figures of one file's very pixels. */
export const isStatisticKeyword = anyOf("DATAM(IN|AX|EAN|ED) CBLACK CWHITE MIPS-(LO|HI)");

/** What no longer holds once the pixels have been calibrated or combined. */
export const isRawKeyword = anyOf("NCOMBINE STACKCNT LIVETIME PEDESTAL BLKLEVEL SATLEVEL RDNOISE READNOIS CALSTAT");

/** An instant of the exposure. DATE is none, since it tells when the file was written. */
export const isTimeKeyword = anyOf(
  "(DATE|MJD|TIME|JD|UTC?)[-_](OBS|BEG|AVG|MID|END|LOC|UTC|START|STOP) UTC? UT(START|END) TST(ART|OP) EXP(START|END)",
  "[MHB]?JD [HB]JD[-_](OBS|UTC|TDB) JD[-_]HELIO MIDPOINT",
);

/** How long it took, and the scale of its times. */
export const isDurationKeyword = anyOf("EXPTIME EXPOSURE XPOSURE TELAPSE DARKTIME TIMESYS TIMEUNIT");

/** What the exposure was of, and how the detector stood. */
export const isCircumstanceKeyword = anyOf(
  "IMAGETYP OBSTYPE FRAME FRAMETYP FILTER RA DEC OBJCT(RA|DEC) AIRMASS E?GAIN OFFSET (CCD|SET)-TEMP",
);

/** How an image is packed in tiles. Other keywords begin with Z too, such as ZENITH. */
export const isTilingKeyword = anyOf(
  String.raw`Z(IMAGE|CMPTYPE|BITPIX|NAXIS\d*|TILE\d+|NAME\d+|VAL\d+|MASKCMP|SIMPLE|TENSION|EXTEND|BLOCKED)`,
  "Z([PG]COUNT|HECKSUM|DATASUM|QUANTIZ|DITHER0|SCALE|ZERO|BLANK)",
);

/** Where an HDU stands in its own file. */
export const isPlaceInFileKeyword = anyOf("EXTLEVEL HDU(NAME|VER|LEVEL) INHERIT NEXTEND");
