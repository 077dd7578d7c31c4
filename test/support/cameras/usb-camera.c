// A USB3 Vision camera in the place of libusb, for LD_PRELOAD. Its features are the fake GigE camera's, from 0x8000.
// USB_CAMERA_XML names its GenICam description, and it is unplugged while the file USB_CAMERA_UNPLUGGED exists.
// Byte i of each frame is (7 i + 3) % 251, and frame n has the timestamp n ms.
#include <libusb-1.0/libusb.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MANIFEST = 0x2000, SBRM = 0x3000, SIRM = 0x4000, XML = 0x10000, MEMORY_BYTES = 0x40000, REGISTERS = 0x8000 };
enum { WIDTH = REGISTERS + 0x100, HEIGHT = REGISTERS + 0x104, RUNS = REGISTERS + 0x124, FORMAT = REGISTERS + 0x128 };
enum { CONTROL_ENDPOINT = 1, DATA_ENDPOINT = 2, READ_COMMAND = 0x800, HEADER_BYTES = 12, LEADER_BYTES = 52 };

static unsigned char memory[MEMORY_BYTES], answer[1100];
static int answer_bytes, sent_bytes = -1;
static uint64_t frame_id;

#define AT(type, bytes, offset) (*(type *)((bytes) + (offset)))
static uint32_t feature(int address) { return __builtin_bswap32(AT(uint32_t, memory, address)); }
static int frame_bytes(void) { return (feature(WIDTH) * feature(HEIGHT) * (feature(FORMAT) >> 16 & 0xff) + 7) / 8; }
static int is_unplugged(void) { return access(getenv("USB_CAMERA_UNPLUGGED"), F_OK) == 0; }

static void power_up(void) {
  memset(memory, 0, sizeof memory);
  FILE *xml = fopen(getenv("USB_CAMERA_XML"), "r");
  AT(uint64_t, memory, MANIFEST) = 1;
  AT(uint64_t, memory, MANIFEST + 16) = XML;
  AT(uint64_t, memory, MANIFEST + 24) = fread(memory + XML, 1, MEMORY_BYTES - XML, xml);
  fclose(xml);
  AT(uint32_t, memory, 0x1cc) = 100;
  AT(uint64_t, memory, 0x1d0) = MANIFEST;
  AT(uint64_t, memory, 0x1d8) = SBRM;
  AT(uint32_t, memory, SBRM + 0x14) = AT(uint32_t, memory, SBRM + 0x18) = 1024;
  AT(uint64_t, memory, SBRM + 0x20) = SIRM;
  AT(uint32_t, memory, SIRM + 0x10) = AT(uint32_t, memory, SIRM + 0x14) = 64;
  strcpy((char *)memory + REGISTERS + 0x48, "Acme");
  strcpy((char *)memory + REGISTERS + 0x68, "Mock");
  AT(uint32_t, memory, FORMAT) = __builtin_bswap32(0x01080001);
}

static void take_command(unsigned char *command, int bytes) {
  uint64_t address = AT(uint64_t, command, HEADER_BYTES) % MEMORY_BYTES;
  int is_read = AT(uint16_t, command, 6) == READ_COMMAND;
  int size = is_read ? AT(uint16_t, command, 22) : bytes - 20;
  AT(uint64_t, memory, SIRM + 8) = frame_bytes();
  memcpy(answer, command, HEADER_BYTES);
  AT(uint16_t, answer, 4) = 0;
  AT(uint16_t, answer, 6) += 1;
  answer_bytes = HEADER_BYTES + (AT(uint16_t, answer, 8) = is_read ? size : 4);
  if (is_read) memcpy(answer + HEADER_BYTES, memory + address, size);
  else {
    memcpy(memory + address, command + 20, size);
    AT(uint32_t, answer, HEADER_BYTES) = size << 16;
    if (address == RUNS) sent_bytes = -1;
  }
}

// A frame is a leader, its pixels and a trailer, each in transfers of its own.
static int stream(unsigned char *data, int room) {
  if (sent_bytes >= 0 && sent_bytes < frame_bytes()) {
    int count = frame_bytes() - sent_bytes < room ? frame_bytes() - sent_bytes : room;
    for (int index = 0; index < count; index++) data[index] = (7 * sent_bytes++ + 3) % 251;
    return count;
  }
  int is_leader = sent_bytes < 0, bytes = is_leader ? LEADER_BYTES : 32;
  if (is_leader) usleep(5000), frame_id++;
  memset(data, 0, bytes);
  memcpy(data, is_leader ? "U3VL" : "U3VT", 4);
  AT(uint16_t, data, 6) = bytes;
  AT(uint64_t, data, 8) = frame_id;
  if (is_leader) {
    AT(uint16_t, data, 18) = 1;
    AT(uint64_t, data, 20) = frame_id * 1000000;
    AT(uint32_t, data, 28) = feature(FORMAT);
    AT(uint32_t, data, 32) = feature(WIDTH);
    AT(uint32_t, data, 36) = feature(HEIGHT);
  } else AT(uint64_t, data, 20) = frame_bytes();
  sent_bytes = is_leader ? 0 : -1;
  return bytes;
}

int libusb_bulk_transfer(libusb_device_handle *handle, unsigned char endpoint, unsigned char *data, int length,
                         int *transferred, unsigned int timeout_ms) {
  *transferred = 0;
  if (is_unplugged()) return usleep(1000), LIBUSB_ERROR_NO_DEVICE;
  if (endpoint == CONTROL_ENDPOINT) take_command(data, *transferred = length);
  else if (endpoint == (CONTROL_ENDPOINT | LIBUSB_ENDPOINT_IN)) memcpy(data, answer, *transferred = answer_bytes);
  else if (feature(RUNS)) *transferred = stream(data, length);
  else return usleep(1000), LIBUSB_ERROR_TIMEOUT;
  return 0;
}

static const unsigned char device_info[20] = {20, 0x24, 1, [11] = 4};
static const struct libusb_endpoint_descriptor endpoints[] = {
    {.bEndpointAddress = CONTROL_ENDPOINT}, {.bEndpointAddress = CONTROL_ENDPOINT}, {.bEndpointAddress = DATA_ENDPOINT}};
static const struct libusb_interface_descriptor settings[] = {
    {.bInterfaceClass = 0xef, .bInterfaceSubClass = 5, .bNumEndpoints = 2, .endpoint = endpoints, .extra = device_info,
     .extra_length = sizeof device_info},
    {.bInterfaceNumber = 1, .bInterfaceClass = 0xef, .bInterfaceSubClass = 5, .bInterfaceProtocol = 2,
     .bNumEndpoints = 1, .endpoint = endpoints + 2}};
static const struct libusb_interface interfaces[] = {{settings, 1}, {settings + 1, 1}};
static struct libusb_config_descriptor configuration = {.bNumInterfaces = 2, .interface = interfaces};
static libusb_device *devices[] = {(libusb_device *)memory, NULL};

int libusb_get_device_descriptor(libusb_device *device, struct libusb_device_descriptor *descriptor) {
  *descriptor = (struct libusb_device_descriptor){
      .bDeviceClass = 0xef, .bDeviceSubClass = 2, .bDeviceProtocol = 1, .iManufacturer = 1, .iProduct = 2, .iSerialNumber = 3};
  return 0;
}

int libusb_get_string_descriptor_ascii(libusb_device_handle *handle, uint8_t index, unsigned char *text, int room) {
  return snprintf((char *)text, room, "%s", (const char *[]){"", "Acme", "Mock", "SN7", "26760000ABCD"}[index % 5]);
}

ssize_t libusb_get_device_list(libusb_context *context, libusb_device ***list) {
  *list = devices + is_unplugged();
  return !is_unplugged();
}

int libusb_get_config_descriptor(libusb_device *device, uint8_t index, struct libusb_config_descriptor **result) {
  return *result = &configuration, 0;
}

// Each program that claims the camera finds it as after a power cycle.
int libusb_claim_interface(libusb_device_handle *handle, int number) { return number == 0 ? power_up(), 0 : 0; }
int libusb_init(libusb_context **context) { return context ? *context = (libusb_context *)memory, 0 : 0; }
int libusb_open(libusb_device *device, libusb_device_handle **handle) { return *handle = (void *)device, 0; }
libusb_device *libusb_get_device(libusb_device_handle *handle) { return (void *)handle; }
int libusb_handle_events_timeout(libusb_context *context, struct timeval *timeout) { return usleep(10000); }
int libusb_hotplug_register_callback(libusb_context *context, int events, int flags, int vendor, int product, int class,
                                     libusb_hotplug_callback_fn callback, void *data, libusb_hotplug_callback_handle *id) {
  return 0;
}
void libusb_hotplug_deregister_callback(libusb_context *context, libusb_hotplug_callback_handle id) {}
int libusb_control_transfer(libusb_device_handle *handle, uint8_t type, uint8_t request, uint16_t value, uint16_t index,
                            unsigned char *data, uint16_t length, unsigned int timeout_ms) {
  return 0;
}
int libusb_clear_halt(libusb_device_handle *handle, unsigned char endpoint) { return 0; }
int libusb_release_interface(libusb_device_handle *handle, int number) { return 0; }
int libusb_set_auto_detach_kernel_driver(libusb_device_handle *handle, int enable) { return 0; }
void libusb_free_config_descriptor(struct libusb_config_descriptor *descriptor) {}
void libusb_free_device_list(libusb_device **list, int unref) {}
void libusb_close(libusb_device_handle *handle) {}
void libusb_exit(libusb_context *context) {}
