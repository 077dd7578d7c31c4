export async function* control(){}
