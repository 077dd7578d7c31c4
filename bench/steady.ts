export async function* steady(){}
