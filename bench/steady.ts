export async function* steady() {}
