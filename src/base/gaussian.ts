export const FWHM_PER_SIGMA = Math.sqrt(8 * Math.LN2);
